package reconcile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// WriteDiff writes the patch that turns the sources into the live content, in git's format.
func WriteDiff(ctx context.Context, p *live.Project, w io.Writer, opts diff.Options) error {
	if p.Config.Replica {
		return nil
	}
	if len(opts.Paths) == 0 {
		opts.Paths = []string{"."}
	}
	// A file that is about to be excluded is still live, and has a source.
	roots, err := withKnownExclusions(ctx, p, p.Roots())
	if err != nil {
		return err
	}
	outdated, err := superseded(ctx, p, roots)
	if err != nil {
		return err
	}
	for _, root := range roots {
		if !touches(root, opts.Paths) {
			continue
		}
		write := diffRoot
		if outdated[root.Path] != 0 {
			write = diffPending
		}
		if err := write(ctx, p, w, root, opts); err != nil {
			return err
		}
	}
	return nil
}

func diffRoot(ctx context.Context, p *live.Project, w io.Writer, root project.Root, opts diff.Options) error {
	s, err := takeSurvey(p.Folder, root, false)
	if err != nil {
		return err
	}
	defer s.dir.Close()
	differences, err := live.Current(ctx, p, func(tx *store.Tx) ([]difference, error) {
		differences, _, err := s.compare(tx)
		return differences, err
	})
	if err != nil {
		return err
	}
	for _, d := range differences {
		if d.source.Blob == d.live.Blob || !withinAny(d.live.Path, opts.Paths) {
			continue
		}
		if err := s.diffFile(w, d, p.OpenSide(ctx, d.live.Blob), opts); err != nil {
			return err
		}
	}
	return nil
}

func (s *survey) diffFile(w io.Writer, d difference, liveSide *io.SectionReader, opts diff.Options) error {
	file := diff.File{Path: d.live.Path, New: liveSide, Binary: s.root.Binary, Executable: (d.live.Mode|d.source.Mode)&0o100 != 0}
	if d.source.Blob.Exists() {
		name, _ := s.root.Name(d.live.Path)
		onDisk, err := s.dir.Open(name)
		// A sync may have removed the source since the survey.
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s: %w", file.Path, err)
		}
		if err == nil {
			defer onDisk.Close()
			file.Old = onDisk.SectionReader
		}
	}
	if file.Old == nil && file.New == nil {
		return nil
	}
	return diff.WriteFile(w, file, opts)
}

// diffPending is diffRoot for a root whose sources are in another folder, and so are known only as merge bases.
func diffPending(ctx context.Context, p *live.Project, w io.Writer, root project.Root, opts diff.Options) error {
	files, err := live.Current(ctx, p, p.PendingIn)
	if err != nil {
		return err
	}
	for _, edited := range pending.ByRoot(files)[root.Path] {
		if edited.Base() == edited.Live.Blob || !withinAny(edited.Live.Path, opts.Paths) {
			continue
		}
		file := diff.File{Path: edited.Live.Path, Binary: root.Binary, Executable: edited.Live.Mode&0o100 != 0}
		file.Old, file.New = p.OpenSide(ctx, edited.Base()), p.OpenSide(ctx, edited.Live.Blob)
		if err := diff.WriteFile(w, file, opts); err != nil {
			return err
		}
	}
	return nil
}
