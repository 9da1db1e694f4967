package fs

import (
	"bytes"
	"io"
	"os"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// memoryLimit is the size past which a draft leaves memory.
	memoryLimit = 2 << 20
	// maxStreams bounds the memory that streams take for their batches.
	maxStreams = 4
)

// draft is the content of a tracked file that is being written. It starts in memory. A large one that only
// grows at its end, as most do, is a stream into the database. Any other is a temporary file.
type draft struct {
	t *tree
	// scratch says that the content is never to be stored.
	scratch bool

	memory []byte
	stream *ghost.Writer
	file   *os.File
	size   int64
	// version counts the changes. stored is the version that was last staged, and is guarded by tree.op.
	version, stored uint64
	// before is the time that the file goes back to if the draft is lost. It is guarded by tree.mu.
	before int64
	// broken is why a change is missing from it. It is then half a file, which nobody may store.
	broken error
}

// newDraft starts a draft with the first keep bytes of a blob.
func (t *tree) newDraft(from ghost.Blob, keep int64) (d *draft, err error) {
	// A shell does not look at what close returns, so it has to hear of an outage sooner.
	if err := t.host.Available(t.ctx); err != nil {
		return nil, err
	}
	d = &draft{t: t}
	if keep = min(keep, from.Size); keep > memoryLimit {
		err = d.spill()
	}
	if keep > 0 && err == nil {
		_, err = io.CopyN(io.NewOffsetWriter(d, 0), t.host.OpenBlob(t.ctx, from), keep)
	}
	if err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *draft) WriteAt(p []byte, offset int64) (n int, err error) {
	end := offset + int64(len(p))
	if d.file == nil && (end > memoryLimit || d.stream != nil) {
		if offset != d.size || !d.startStream() {
			if err := d.spill(); err != nil {
				return 0, err
			}
		}
	}
	switch {
	case d.file != nil:
		n, err = d.file.WriteAt(p, offset)
	case d.stream != nil:
		n, err = d.stream.Write(p)
	default:
		d.memory = append(d.memory, make([]byte, max(end-d.size, 0))...)
		n = copy(d.memory[offset:], p)
	}
	d.size = max(d.size, offset+int64(n))
	d.version++
	return n, err
}

// startStream reports whether the draft is a stream, after trying to make it one.
func (d *draft) startStream() bool {
	if d.stream != nil || d.scratch {
		return !d.scratch
	} else if d.t.streams.Add(1) > maxStreams {
		d.t.streams.Add(-1)
		return false
	}
	d.stream = d.t.host.NewWriter(d.t.ctx)
	_, _ = d.stream.Write(d.memory) // less than a batch, and within the limit
	d.memory = nil
	return true
}

func (d *draft) truncate(size int64) (err error) {
	if size != d.size && d.file == nil && (size > memoryLimit || d.stream != nil) {
		if err := d.spill(); err != nil {
			return err
		}
	}
	switch {
	case size == d.size:
	case d.file != nil:
		err = d.file.Truncate(size)
	default:
		d.memory = append(d.memory[:min(size, d.size)], make([]byte, max(size-d.size, 0))...)
	}
	if err == nil {
		d.size = size
		d.version++
	}
	return err
}

func (d *draft) spill() error {
	file, err := d.t.host.TempFile()
	if err != nil {
		return err
	}
	if _, err := io.Copy(file, d.reader()); err != nil {
		file.Close()
		return err
	}
	d.close()
	d.file, d.memory = file, nil
	return nil
}

func (d *draft) ReadAt(p []byte, offset int64) (int, error) {
	switch {
	case d.file != nil:
		return d.file.ReadAt(p, offset)
	case d.stream != nil:
		return d.stream.ReadAt(p, offset)
	}
	return bytes.NewReader(d.memory).ReadAt(p, offset)
}

func (d *draft) reader() *io.SectionReader { return io.NewSectionReader(d, 0, d.size) }

func (d *draft) upload() (*ghost.Upload, error) {
	if d.broken != nil {
		return nil, d.broken
	} else if d.stream != nil {
		return d.stream.Upload()
	}
	return d.t.host.Upload(d.t.ctx, d.reader())
}

func (d *draft) close() {
	if d.file != nil {
		d.file.Close()
	}
	if d.stream != nil {
		d.stream = nil
		d.t.streams.Add(-1)
	}
}
