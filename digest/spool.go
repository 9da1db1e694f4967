package digest

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"sort"
)

// spool holds the parts of the JSON text in a file that only grows. A digest can be as large as all content
// together, so a version of it is a list of places in that file, never a copy. The file has no name, and is
// closed by the garbage collector after the last version that uses it.
type spool struct {
	file *os.File
	out  *bufio.Writer
	size int64
	// used is the size of the newest version.
	used int64
}

type extent struct{ offset, size int64 }

func newSpool(file *os.File) *spool {
	return &spool{file: file, out: bufio.NewWriterSize(file, 64<<10)}
}

// add moves what part holds to the spool. An error is kept for text.finish.
func (s *spool) add(part *bytes.Buffer) extent {
	added := extent{s.size, int64(part.Len())}
	s.out.Write(part.Bytes())
	s.size += added.size
	part.Reset()
	return added
}

// wasteful reports whether most of the file is parts that have been replaced.
func (s *spool) wasteful() bool { return s.size > 2*s.used+8<<20 }

// text is one version.
type text struct {
	spool  *spool
	pieces []piece
	size   int64
}

// piece is a stretch of the text: a literal, or else an extent of the spool.
type piece struct {
	start   int64
	literal string
	extent
}

func (s *spool) text() *text { return &text{spool: s} }

func (t *text) literal(s string) {
	t.pieces = append(t.pieces, piece{t.size, s, extent{size: int64(len(s))}})
	t.size += int64(len(s))
}

func (t *text) spooled(e extent) {
	if last := &t.pieces[len(t.pieces)-1]; last.literal == "" && last.offset+last.size == e.offset {
		last.size += e.size
	} else if e.size > 0 {
		t.pieces = append(t.pieces, piece{start: t.size, extent: e})
	}
	t.size += e.size
}

// list adds a part of each file. Such parts start with a comma, which the first one drops.
func (t *text) list(files []*file, part func(*file) extent) {
	start := t.size
	for _, f := range files {
		e := part(f)
		if e.size > 0 && t.size == start {
			e = extent{e.offset + 1, e.size - 1}
		}
		t.spooled(e)
	}
}

func (t *text) finish() (*io.SectionReader, error) {
	if err := t.spool.out.Flush(); err != nil {
		return nil, err
	}
	t.spool.used = t.size
	return io.NewSectionReader(t, 0, t.size), nil
}

// from returns the pieces from the one that holds offset on.
func (t *text) from(offset int64) []piece {
	return t.pieces[sort.Search(len(t.pieces), func(i int) bool { return t.pieces[i].start+t.pieces[i].size > offset }):]
}

// InFile returns where a stretch of the text is, if it is in one piece. A mount then need not copy it.
func (t *text) InFile(offset int64, size int) (file *os.File, at int64, ok bool) {
	pieces := t.from(offset)
	if len(pieces) == 0 || pieces[0].literal != "" || offset+int64(size) > pieces[0].start+pieces[0].size {
		return nil, 0, false
	}
	return t.spool.file, pieces[0].offset + offset - pieces[0].start, true
}

func (t *text) ReadAt(p []byte, offset int64) (n int, err error) {
	for _, piece := range t.from(offset) {
		skip := offset + int64(n) - piece.start
		into := p[n:min(int64(len(p)), int64(n)+piece.size-skip)]
		if piece.literal != "" {
			copy(into, piece.literal[skip:])
		} else if _, err := t.spool.file.ReadAt(into, piece.offset+skip); err != nil {
			return n, err
		}
		if n += len(into); n == len(p) {
			return n, nil
		}
	}
	return n, io.EOF
}
