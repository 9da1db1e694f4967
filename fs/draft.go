package fs

import (
	"io"
	"os"

	"github.com/ghostfs/ghostfs/ghost"
)

// memoryLimit is the size past which a draft moves to a temporary file.
const memoryLimit = 2 << 20

// draft is the content of a tracked file that is being written.
type draft struct {
	host   *ghost.Host
	memory []byte
	file   *os.File
	size   int64
	// version counts the changes. stored is the version that was last staged, and is guarded by tree.op.
	version, stored uint64
	// before is the time that the file goes back to if the draft is lost. It is guarded by tree.mu.
	before int64
}

// newDraft starts a draft with the first keep bytes of a blob.
func (t *tree) newDraft(from ghost.Blob, keep int64) (*draft, error) {
	d := &draft{host: t.host}
	if keep = min(keep, from.Size); keep > 0 {
		if _, err := io.CopyN(io.NewOffsetWriter(d, 0), t.host.OpenBlob(t.ctx, from), keep); err != nil {
			d.close()
			return nil, err
		}
	}
	return d, nil
}

func (d *draft) WriteAt(p []byte, offset int64) (int, error) {
	if end := offset + int64(len(p)); end > d.size && d.file == nil {
		if err := d.truncate(end); err != nil {
			return 0, err
		}
	}
	d.version++
	if d.file == nil {
		return copy(d.memory[offset:], p), nil
	}
	n, err := d.file.WriteAt(p, offset)
	d.size = max(d.size, offset+int64(n))
	return n, err
}

func (d *draft) truncate(size int64) (err error) {
	if size > memoryLimit && d.file == nil {
		if err := d.spill(); err != nil {
			return err
		}
	}
	switch {
	case d.file != nil:
		err = d.file.Truncate(size)
	case size <= d.size:
		d.memory = d.memory[:size]
	default:
		d.memory = append(d.memory, make([]byte, size-d.size)...)
	}
	if err == nil {
		d.size = size
		d.version++
	}
	return err
}

func (d *draft) spill() error {
	file, err := d.host.TempFile()
	if err != nil {
		return err
	}
	if _, err := file.Write(d.memory); err != nil {
		file.Close()
		return err
	}
	d.file, d.memory = file, nil
	return nil
}

func (d *draft) ReadAt(p []byte, offset int64) (int, error) {
	if d.file != nil {
		return d.file.ReadAt(p, offset)
	}
	if n := copy(p, d.memory[min(offset, d.size):]); n < len(p) {
		return n, io.EOF
	}
	return len(p), nil
}

func (d *draft) reader() *io.SectionReader { return io.NewSectionReader(d, 0, d.size) }

func (d *draft) close() {
	if d.file != nil {
		d.file.Close()
	}
}
