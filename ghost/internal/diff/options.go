package diff

import (
	"bufio"
	"fmt"
	"io"
)

// Options shapes a patch.
type Options struct {
	// Paths, if not empty, limits it to those files and folders.
	Paths []string
	// OmitBinary only mentions the files that are not text, which suits a reader but not `git apply`.
	OmitBinary bool
	// Next, if set, is called before each file's part is written, with "created", "updated" or "deleted".
	Next func(path, event string)
}

// WriteFile writes one file's part of a patch.
func WriteFile(w io.Writer, f File, opts Options) error {
	if opts.Next != nil {
		opts.Next(f.Path, f.event())
	}
	out := bufio.NewWriter(w)
	if err := WritePatch(out, f, !opts.OmitBinary); err != nil {
		return fmt.Errorf("%s: %w", f.Path, err)
	}
	return out.Flush()
}

func (f File) event() string {
	switch {
	case f.New == nil:
		return "deleted"
	case f.Old == nil:
		return "created"
	}
	return "updated"
}
