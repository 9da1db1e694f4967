package digest

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/ghostfs/ghostfs/ghost"
)

// source is where a digest gets its files from.
type source interface {
	// follow calls apply with what has changed since the last call. After ghost.ErrPruned it starts over.
	follow(ctx context.Context, apply func(ghost.Change)) error
	read(ctx context.Context, path string, blob ghost.Blob) (*io.SectionReader, error)
	isBinary(ctx context.Context, path string) (bool, error)
	tempFile() (*os.File, error)
}

// database follows a project's change log.
type database struct {
	m  *ghost.Manager
	at ghost.Cursor
}

func (d *database) follow(ctx context.Context, apply func(ghost.Change)) (err error) {
	if err := d.m.Settle(ctx); err != nil {
		return err
	}
	d.at, err = d.m.Follow(ctx, d.at, func(changes []ghost.Change) error {
		for _, change := range changes {
			if _, _, err := d.m.Locate(change.Path); err == nil && change.Kind != ghost.KindMeta && change.Kind != ghost.KindLeftover {
				apply(change)
			}
		}
		return nil
	})
	if errors.Is(err, ghost.ErrPruned) {
		d.at = ghost.Cursor{}
	}
	return err
}

func (d *database) read(ctx context.Context, _ string, blob ghost.Blob) (*io.SectionReader, error) {
	return d.m.OpenBlob(ctx, blob), nil
}

func (d *database) isBinary(ctx context.Context, path string) (bool, error) {
	return d.m.IsBinary(ctx, path)
}
func (d *database) tempFile() (*os.File, error) { return d.m.TempFile() }
