package fs

import (
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// reachUntracked opens an untracked node, also one that has no name any more. tree.mu is held.
func (t *tree) reachUntracked(n *node, flags int) (*os.File, error) {
	if at := n.place(); at.Root != nil {
		file, err := t.disk.Open(at, flags)
		if err == nil {
			if st, _ := disk.StatFile(file); st != nil && st.Ino == n.stat.Ino {
				return file, nil
			}
			file.Close()
		} else if !disk.IsAbsent(err) {
			return nil, err
		}
	}
	if len(n.handles) == 0 {
		return nil, syscall.ESTALE
	}
	return disk.Reopen(n.handles[0].file, flags)
}

// read fills data. h is nil on a read-only mount.
func (t *tree) read(n *node, h *handle, data []byte, offset int64) ([]byte, error) {
	n.io.RLock()
	defer n.io.RUnlock()
	var (
		content io.ReaderAt
		opened  *os.File
		err     error
	)
	t.mu.Lock()
	switch {
	case n.kind == rendered:
		content = n.view.Content
	case n.buffer != nil:
		content = n.buffer
	case n.kind == tracked:
		content = t.host.OpenBlob(t.ctx, n.blob)
	case h != nil:
		content = h.file
	default:
		opened, err = t.reachUntracked(n, unix.O_RDONLY)
		content = opened
	}
	t.mu.Unlock()
	if err != nil {
		return nil, err
	}
	if opened != nil {
		defer opened.Close()
	}
	count, err := content.ReadAt(data, offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:count], err
}

func (t *tree) write(h *handle, data []byte, offset int64, by saves.Table) error {
	n := h.node
	n.io.Lock()
	defer n.io.Unlock()
	if h.file != nil {
		n.writes++
		_, err := h.file.WriteAt(data, offset)
		return err
	}
	err := t.edit(h, t.limit(), func(b *buffer.Buffer) error {
		if offset+int64(len(data)) > t.limit() {
			return ghost.ErrTooLarge
		}
		_, err := b.WriteAt(data, offset)
		return err
	}, func(before int64) { h.writer.Wrote(offset, before, by) })
	if err != nil {
		t.spoil(h, err)
	}
	return err
}

// spoil keeps what has been written so far, which is half a file, from becoming a save. node.io is held.
func (t *tree) spoil(h *handle, cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h.failed, h.used, h.dirty = cause, true, true
	if b := h.node.buffer; b != nil {
		b.Spoil(cause)
	}
}

// setLength cuts a tracked file to at most keep bytes, and extends it to at least size.
// A failure spoils a save that is under way, such as that of cp, which empties a file before it extends it.
// node.io is held.
func (t *tree) setLength(h *handle, size, keep int64) error {
	err := ghost.ErrTooLarge
	if size <= t.limit() {
		err = t.edit(h, keep,
			func(b *buffer.Buffer) error { return b.Truncate(max(min(b.Size(), keep), size)) },
			func(before int64) { h.writer.Resized(before, h.node.size) })
	}
	t.mu.Lock()
	underWay := h.dirty
	t.mu.Unlock()
	if err != nil && underWay {
		t.spoil(h, err)
	}
	return err
}

func (t *tree) limit() int64 { return int64(t.cfg.MaxFileSize) }

func (t *tree) truncate(h *handle, size int64) error {
	n := h.node
	n.io.Lock()
	defer n.io.Unlock()
	// Another writer may have finished but for its close. Its save must not be mixed up with the one that begins.
	for tries := 0; size == 0 && tries < 8; tries++ {
		t.mu.Lock()
		i := slices.IndexFunc(n.handles, func(other *handle) bool { return other != h && other.dirty && other.writer.HasWritten() })
		if i < 0 || n.parent == nil {
			t.mu.Unlock()
			break
		}
		other := n.handles[i]
		t.mu.Unlock()
		n.io.Unlock()
		_ = t.save(other, saves.Complete, false) // its own close reports a failure
		n.io.Lock()
	}
	if h.file != nil {
		return disk.Truncate(h.file, size)
	}
	return t.setLength(h, size, size)
}

func (t *tree) allocate(h *handle, mode uint32, offset, length int64) error {
	n := h.node
	n.io.Lock()
	defer n.io.Unlock()
	switch {
	case h.file != nil:
		return unix.Fallocate(int(h.file.Fd()), mode, offset, length)
	case mode&^unix.FALLOC_FL_KEEP_SIZE != 0:
		return syscall.EOPNOTSUPP
	case mode == unix.FALLOC_FL_KEEP_SIZE && offset+length <= t.limit():
		return nil
	}
	return t.setLength(h, offset+length, math.MaxInt64)
}

// edit changes a tracked file's buffer, which it starts with the first keep bytes if there is none.
// Then it calls note, with tree.mu held. node.io is held.
func (t *tree) edit(h *handle, keep int64, change func(*buffer.Buffer) error, note func(sizeBefore int64)) error {
	n := h.node
	t.mu.Lock()
	blob, mtime, err := n.blob, n.attr.MTime, h.failed
	t.mu.Unlock()
	if err != nil {
		return err
	}
	b := n.buffer
	if b == nil {
		if b, err = t.buffers.From(blob, keep); err != nil {
			return err
		}
	}
	if err := change(b); err != nil {
		if b != n.buffer {
			b.Close()
		}
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if n.buffer == nil {
		n.staged = stagedBuffer{mtime: mtime}
	}
	before := n.size
	n.buffer, n.size = b, b.Size()
	n.touch()
	h.version = b.Version()
	t.markDirty(h)
	note(before)
	return nil
}
