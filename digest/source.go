package digest

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/ghostfs/ghostfs/ghost"
)

// source is where a digest gets its files from.
type source interface {
	// follow calls apply with what has changed since the last call. If a file's history has been rewritten, it calls
	// forget, and then apply with all of it. After ghost.ErrPruned it starts over.
	follow(ctx context.Context, apply func(ghost.Change), forget func(path string)) error
	read(ctx context.Context, path string, blob ghost.Blob) (*io.SectionReader, error)
	isBinary(ctx context.Context, path string) (bool, error)
	tempFile() (*os.File, error)
}

// database follows a project's change log.
type database struct {
	m  *ghost.Manager
	at ghost.Cursor
	// folded holds the paths that have had revisions folded, which the digest may still have.
	folded map[string]bool
}

func (d *database) follow(ctx context.Context, apply func(ghost.Change), forget func(path string)) (err error) {
	if err := d.m.Settle(ctx); err != nil {
		return err
	}
	d.at, err = d.m.Follow(ctx, d.at, func(changes []ghost.Change) error {
		for _, change := range changes {
			_, _, err := d.m.Locate(change.Path)
			switch {
			case err != nil || change.Kind == ghost.KindMeta || change.Kind == ghost.KindLeftover:
			case change.State == ghost.StateFolded:
				d.folded[change.Path] = true
			default:
				apply(change)
			}
		}
		return nil
	})
	if errors.Is(err, ghost.ErrPruned) {
		d.at = ghost.Cursor{}
	}
	if err != nil {
		return err
	}
	for path := range d.folded {
		versions, err := d.m.Versions(ctx, path)
		if err != nil {
			return err
		}
		forget(path)
		for _, version := range slices.Backward(versions) {
			if version.Seq <= d.at.Seq {
				apply(version)
			}
		}
		delete(d.folded, path)
	}
	return nil
}

func (d *database) read(ctx context.Context, _ string, blob ghost.Blob) (*io.SectionReader, error) {
	return d.m.OpenBlob(ctx, blob), nil
}

func (d *database) isBinary(ctx context.Context, path string) (bool, error) {
	return d.m.IsBinary(ctx, path)
}
func (d *database) tempFile() (*os.File, error) { return d.m.TempFile() }
