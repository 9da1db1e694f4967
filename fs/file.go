package fs

import (
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// handle is an open file or folder. What changes of it is guarded by tree.mu, unless it says otherwise.
type handle struct {
	id            uint64
	node          *node
	writes, reads bool
	// by opened it. Writes from a mapping carry no caller, so this is the author of all.
	by       actor
	released chan struct{}

	// file is set while the node is untracked. It is guarded by node.io.
	file *os.File
	// listing is a folder's entries as they were when reading began.
	listing []fuse.DirEntry

	// used says that it has changed the file, and dirty that some of that is not staged.
	used, dirty bool
	// version is that of the buffer after its last change.
	version uint64
	// wrote says that it has written bytes, rather than only created or truncated the file.
	wrote bool
	// shared says that it was closed before anything was written, as a shell does with a copy of a descriptor.
	shared bool
	writer saves.Writer
	// lingers says that it has outlived its opener's last descriptor.
	lingers bool
	// failed is why what it wrote is lost.
	failed error
}

func (n *node) writers() (count int) {
	for _, h := range n.handles {
		if h.writes {
			count++
		}
	}
	return count
}

// dirtyHandle returns a handle with changes that are not staged, if there is one.
func (n *node) dirtyHandle() *handle {
	for _, h := range n.handles {
		if h.dirty {
			return h
		}
	}
	return nil
}

func newHandle(n *node, flags uint32, by actor) *handle {
	h := &handle{node: n, by: by, reads: flags&syscall.O_ACCMODE != syscall.O_WRONLY, writes: flags&(syscall.O_ACCMODE|syscall.O_TRUNC) != 0}
	if h.writes {
		h.released = make(chan struct{})
	}
	return h
}

// register makes a handle known. tree.mu is held.
func (t *tree) register(h *handle) {
	t.lastID++
	h.id = t.lastID
	t.handles[h.id] = h
	h.node.handles = append(h.node.handles, h)
}

// open returns a handle, and the flags that tell the kernel how to treat it.
func (t *tree) open(n *node, flags uint32, by actor) (*handle, uint32, error) {
	h := newHandle(n, flags, by)
	treatment, outdated, err := t.attach(h, flags)
	if err != nil {
		return nil, 0, err
	}
	if outdated {
		t.dropAttr(n)
	}
	if flags&syscall.O_TRUNC != 0 {
		if err := t.truncate(h, 0); err != nil {
			t.release(h)
			return nil, 0, err
		}
	}
	if !h.writes {
		treatment |= fuse.FOPEN_NOFLUSH
	}
	return h, treatment, nil
}

func (t *tree) attach(h *handle, flags uint32) (treatment uint32, outdated bool, err error) {
	n := h.node
	n.io.RLock()
	defer n.io.RUnlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case n.replaced:
		return 0, false, syscall.ESTALE // the kernel looks the name up again
	case h.writes && (n.kind == rendered || t.opts.ReadOnly):
		return 0, false, syscall.EROFS
	case n.kind == untracked:
		if h.writes && t.disk.MayChange(n.stat, nil) != nil {
			return 0, false, syscall.EROFS
		}
		if h.file, err = t.reachUntracked(n, int(flags&syscall.O_ACCMODE)); err != nil {
			return 0, false, err
		}
	case n.kind == rendered && n.size > directSize:
		treatment = fuse.FOPEN_DIRECT_IO
	case n.outdated == 0:
		treatment = fuse.FOPEN_KEEP_CACHE
	}
	t.register(h)
	return treatment, n.outdated > 0, nil
}

// reachUntracked opens an untracked node, also one that has no name any more. node.io and tree.mu are held.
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

func (t *tree) write(h *handle, data []byte, offset int64) error {
	n := h.node
	n.io.Lock()
	defer n.io.Unlock()
	if h.file != nil {
		_, err := h.file.WriteAt(data, offset)
		return err
	}
	err := t.edit(h, t.limit(), true, func(b *buffer.Buffer) error {
		if offset+int64(len(data)) > t.limit() {
			return ghost.ErrTooLarge
		}
		_, err := b.WriteAt(data, offset)
		return err
	})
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
		err = t.edit(h, keep, false, func(b *buffer.Buffer) error { return b.Truncate(max(min(b.Size(), keep), size)) })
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
		i := slices.IndexFunc(n.handles, func(other *handle) bool { return other != h && other.dirty && other.wrote })
		if i < 0 || n.parent == nil {
			t.mu.Unlock()
			break
		}
		other := n.handles[i]
		t.mu.Unlock()
		n.io.Unlock()
		_ = t.save(other, false) // its own close reports a failure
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
// node.io is held.
func (t *tree) edit(h *handle, keep int64, isWrite bool, change func(*buffer.Buffer) error) error {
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
	n.buffer, n.size = b, b.Size()
	n.touch()
	h.used, h.dirty, h.version, h.wrote = true, true, b.Version(), h.wrote || isWrite
	return nil
}

// release ends a handle.
func (t *tree) release(h *handle) {
	n := h.node
	t.mu.Lock()
	ownsBuffer := h.writes || n.buffer != nil && n.parent == nil
	t.mu.Unlock()
	if h.writes {
		// A mapping is written back after the last flush. There is nobody left to return an error to.
		_ = t.save(h, false)
	}
	if ownsBuffer {
		n.io.Lock()
		defer n.io.Unlock()
	} else {
		n.io.RLock()
		defer n.io.RUnlock()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.handles, h.id)
	n.handles = slices.DeleteFunc(n.handles, func(other *handle) bool { return other == h })
	if len(n.handles) == 0 {
		n.handles = nil
	}
	if h.file != nil {
		h.file.Close()
	}
	// The buffer of a removed file is the only copy that its readers have.
	if ownsBuffer && n.buffer != nil && n.writers() == 0 && (n.parent != nil || n.handles == nil) {
		n.buffer.Close()
		n.buffer, n.size = nil, n.blob.Size
	}
	if h.writes {
		h.writer.Release()
		close(h.released)
		t.sealer.wakeIn(batchDelay)
	}
}
