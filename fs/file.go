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
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// reachUntracked opens and describes an untracked node, also one that has no name any more. tree.mu is held.
func (t *tree) reachUntracked(n *inode.Node, flags int) (*os.File, *syscall.Stat_t, error) {
	if at := n.Place(); at.Root != nil {
		file, err := t.disk.Open(at, flags)
		if err == nil {
			if st, _ := disk.StatFile(file); st != nil && st.Ino == n.Stat.Ino {
				return file, st, nil
			}
			disk.Release(file)
		} else if !disk.IsAbsent(err) {
			return nil, nil, err
		}
	}
	if len(n.Handles) == 0 {
		return nil, nil, syscall.ESTALE
	}
	st, err := disk.StatFile(n.Handles[0].File)
	if err != nil {
		return nil, nil, err
	}
	file, err := disk.Reopen(n.Handles[0].File, flags)
	return file, st, err
}

// read fills data. h is nil on a read-only mount.
func (t *tree) read(n *inode.Node, h *inode.Handle, data []byte, offset int64) ([]byte, error) {
	n.IO.RLock()
	defer n.IO.RUnlock()
	var (
		content io.ReaderAt
		opened  *os.File
		err     error
	)
	t.mu.Lock()
	switch {
	case n.Kind == inode.Rendered:
		content = n.View.Content
	case n.Buffer != nil:
		content = n.Buffer
	case n.Kind == inode.Tracked:
		content = t.host.OpenBlob(t.ctx, n.Blob)
	case h != nil:
		content = h.File
	default:
		opened, _, err = t.reachUntracked(n, unix.O_RDONLY)
		content = opened
	}
	t.mu.Unlock()
	if err != nil {
		return nil, err
	}
	if opened != nil {
		defer disk.Release(opened)
	}
	count, err := content.ReadAt(data, offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:count], err
}

func (t *tree) write(h *inode.Handle, data []byte, offset int64, appends bool, by saves.Table) error {
	n := h.Node
	n.IO.Lock()
	defer n.IO.Unlock()
	t.mu.Lock()
	size, wasCopied := n.Size, n.CopiedByLink
	t.mu.Unlock()
	switch {
	case wasCopied:
		return syscall.EPERM // it would not reach the link
	case h.File != nil:
		n.Writes++
		_, err := h.File.WriteAt(data, offset)
		return err
	case appends && offset != size:
		// The kernel has gone by the size from before a change from elsewhere.
		offset = size
		defer t.dropPagesLater(n)
	}
	err := t.edit(h, t.limit(), func(b *buffer.Buffer) error {
		if offset+int64(len(data)) > t.limit() {
			return ghost.ErrTooLarge
		}
		_, err := b.WriteAt(data, offset)
		return err
	}, func(before int64) { h.Writer.Wrote(offset, before, by) })
	if err != nil {
		t.spoil(h, err)
	}
	return err
}

// spoil keeps what has been written so far, which is half a file, from becoming a save. Node.IO is held.
func (t *tree) spoil(h *inode.Handle, cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h.Failed, h.Used, h.Dirty = cause, true, true
	if b := h.Node.Buffer; b != nil {
		b.Spoil(cause)
	}
}

// setLength cuts a tracked file to at most keep bytes, and extends it to at least size.
// A failure spoils a save that is under way, such as that of cp, which empties a file before it extends it.
// Node.IO is held.
func (t *tree) setLength(h *inode.Handle, size, keep int64) error {
	err := ghost.ErrTooLarge
	if size <= t.limit() {
		err = t.edit(h, keep,
			func(b *buffer.Buffer) error { return b.Truncate(max(min(b.Size(), keep), size)) },
			func(before int64) { h.Writer.Resized(before, h.Node.Size) })
	}
	t.mu.Lock()
	underWay := h.Dirty
	t.mu.Unlock()
	if err != nil && underWay {
		t.spoil(h, err)
	}
	return err
}

func (t *tree) limit() int64 { return int64(t.cfg.MaxFileSize) }

func (t *tree) truncate(h *inode.Handle, size int64) error {
	n := h.Node
	n.IO.Lock()
	defer n.IO.Unlock()
	// Another writer may have finished but for its close. Its save must not be mixed up with the one that begins.
	for tries := 0; size == 0 && tries < 8; tries++ {
		t.mu.Lock()
		i := slices.IndexFunc(n.Handles, func(other *inode.Handle) bool { return other != h && other.Dirty && other.Writer.HasWritten() })
		if i < 0 || n.Parent == nil {
			t.mu.Unlock()
			break
		}
		other := n.Handles[i]
		t.mu.Unlock()
		n.IO.Unlock()
		_ = t.save(other, saves.Complete, false) // its own close reports a failure
		n.IO.Lock()
	}
	if h.File != nil {
		return disk.Truncate(h.File, size)
	}
	return t.setLength(h, size, size)
}

func (t *tree) allocate(h *inode.Handle, mode uint32, offset, length int64) error {
	n := h.Node
	n.IO.Lock()
	defer n.IO.Unlock()
	switch {
	case h.File != nil:
		return unix.Fallocate(int(h.File.Fd()), mode, offset, length)
	case mode&^unix.FALLOC_FL_KEEP_SIZE != 0:
		return syscall.EOPNOTSUPP
	case mode == unix.FALLOC_FL_KEEP_SIZE && offset+length <= t.limit():
		return nil
	}
	return t.setLength(h, offset+length, math.MaxInt64)
}

// edit changes a tracked file's buffer, which it starts with the first keep bytes if there is none.
// Then it calls note, with tree.mu held. Node.IO is held.
func (t *tree) edit(h *inode.Handle, keep int64, change func(*buffer.Buffer) error, note func(sizeBefore int64)) error {
	n := h.Node
	t.mu.Lock()
	blob, mtime, err := n.Blob, n.Attr.MTime, h.Failed
	t.mu.Unlock()
	if err != nil {
		return err
	}
	b := n.Buffer
	if b == nil {
		if b, err = t.buffers.From(blob, keep); err != nil {
			return err
		}
	}
	if err := change(b); err != nil {
		if b != n.Buffer {
			b.Close()
		}
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if n.Buffer == nil {
		n.Staged = inode.StagedBuffer{MTime: mtime}
	}
	before := n.Size
	n.Buffer, n.Size = b, b.Size()
	n.Touch()
	h.Version = b.Version()
	t.markDirty(h)
	note(before)
	return nil
}
