package ghost

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// DiffOptions shapes a patch.
type DiffOptions struct {
	// Paths, if not empty, limits it to those files and folders.
	Paths []string
	// OmitBinary only mentions the files that are not text, which suits a reader but not `git apply`.
	OmitBinary bool
	// Next, if set, is called before each file's part is written, with "created", "updated" or "deleted".
	Next func(path, event string)
}

// WriteDiff writes the patch that turns the sources into the live content, in git's format.
func (m *Manager) WriteDiff(ctx context.Context, w io.Writer, opts DiffOptions) error {
	if len(opts.Paths) == 0 {
		opts.Paths = []string{"."}
	}
	out := bufio.NewWriter(w)
	for _, root := range m.rootList() {
		if !m.cfg.Replica && slices.ContainsFunc(opts.Paths, func(p string) bool { return Within(root.Path, p) || Within(p, root.Path) }) {
			if err := m.diffRoot(ctx, out, root, opts); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

func (m *Manager) diffRoot(ctx context.Context, out *bufio.Writer, root Root, opts DiffOptions) error {
	s, err := m.survey(root, false)
	if err != nil {
		return err
	}
	defer s.dir.Close()
	differences, err := current(ctx, m, func(tx *store.Tx) ([]difference, error) {
		differences, _, err := s.compare(tx)
		return differences, err
	})
	if err != nil {
		return err
	}
	for _, d := range differences {
		if d.source.Blob != d.live.Blob && slices.ContainsFunc(opts.Paths, func(p string) bool { return Within(d.live.Path, p) }) {
			if opts.Next != nil {
				if err := out.Flush(); err != nil {
					return err
				}
				opts.Next(d.live.Path, Change{Entry: d.live.Entry, Prev: d.source.Blob}.Event())
			}
			if err := m.diffFile(ctx, out, s, d, !opts.OmitBinary); err != nil {
				return fmt.Errorf("%s: %w", d.live.Path, err)
			}
		}
	}
	return nil
}

func (m *Manager) diffFile(ctx context.Context, out *bufio.Writer, s *survey, d difference, binary bool) error {
	file := diff.File{Path: d.live.Path, Binary: s.root.Binary, Executable: (d.live.Mode|d.source.Mode)&0o100 != 0}
	if d.source.Blob.Exists() {
		name, _ := s.root.Name(d.live.Path)
		onDisk, err := s.dir.Open(name)
		if err != nil {
			return err
		}
		defer onDisk.Close()
		file.Old = onDisk.SectionReader
	}
	if d.live.Type == TypeFile {
		file.New = m.OpenBlob(ctx, d.live.Blob)
	}
	return diff.WritePatch(out, file, binary)
}
