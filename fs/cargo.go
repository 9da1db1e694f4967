package fs

import (
	"errors"
	"io"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/ghost"
)

// largeFile is the size from which a rename copies a file before it takes its turn, so that no save waits for that.
const largeFile = 1 << 20

// cargo is a copy of a file's content, where a rename takes it: an upload, or a file at a hidden place on the disk.
type cargo struct {
	stamp  stamp
	upload *ghost.Upload

	file  *os.File
	place disk.Place
	// descriptors are for the handles that have the file open.
	descriptors []*os.File
}

// stamp differs whenever a file has changed.
type stamp struct {
	becomes inode.Kind
	// blob, buffer and version are those of a tracked file, and ino, size, ctime and version of an untracked one.
	blob        ghost.Blob
	attr        ghost.Attr
	buffer      *buffer.Buffer
	version     uint64
	ino         uint64
	size, ctime int64
}

// copyLargeFiles does the slow part of a rename ahead. What changes meanwhile is copied again.
func (r *renaming) copyLargeFiles() error {
	r.t.mu.Lock()
	err := r.survey()
	large := slices.DeleteFunc(r.moves, func(m *move) bool {
		return m.node.Size < largeFile && (m.node.Stat == nil || m.node.Stat.Size < largeFile)
	})
	r.t.mu.Unlock()
	for i := 0; i < len(large) && err == nil; i++ {
		large[i].node.IO.RLock()
		err = r.copy(large[i])
		large[i].node.IO.RUnlock()
	}
	return err
}

// copy gives a move its cargo, if it needs one and has none that is current. Node.IO is held, so that content stands still.
func (r *renaming) copy(m *move) error {
	t, n := r.t, m.node
	t.mu.Lock()
	now := stamp{becomes: m.becomes, blob: n.Blob, attr: n.Attr, buffer: n.Buffer}
	var source *os.File
	var err error
	if n.Kind == inode.Untracked && m.becomes == inode.Tracked {
		source, _, err = t.reachUntracked(n, unix.O_RDONLY)
	}
	isTracked := n.Kind == inode.Tracked
	t.mu.Unlock()

	var content *io.SectionReader
	switch {
	case err != nil:
		return err
	case source != nil:
		defer source.Close()
		if content, err = r.measure(n, source, &now); err != nil {
			return err
		}
	case now.buffer != nil:
		if err := now.buffer.Err(); err != nil {
			return err
		}
		content, now.version = now.buffer.Reader(), now.buffer.Version()
	case isTracked && m.becomes == inode.Untracked:
		content = t.host.OpenBlob(t.ctx, now.blob)
	}
	if c := r.cargo[n]; c != nil && c.stamp == now {
		return nil
	}
	r.drop(n)
	if content == nil {
		return nil
	}
	c := &cargo{stamp: now}
	r.cargo[n] = c
	switch {
	case m.becomes == inode.Untracked:
		return r.copyToDisk(c, content)
	case now.buffer != nil:
		c.upload, err = now.buffer.Upload()
	default:
		c.upload, err = t.host.Upload(t.ctx, content)
	}
	return err
}

// measure returns the content of an untracked file as far as it reaches now, and stamps that.
func (r *renaming) measure(n *inode.Node, file *os.File, now *stamp) (*io.SectionReader, error) {
	st, err := disk.StatFile(file)
	if err != nil {
		return nil, err
	}
	if st.Size > r.t.limit() {
		return nil, ghost.ErrTooLarge
	}
	r.t.mu.Lock()
	defer r.t.mu.Unlock()
	n.Stat = st
	now.ino, now.size, now.ctime, now.version = st.Ino, st.Size, st.Ctim.Nano(), n.Writes
	return io.NewSectionReader(file, 0, st.Size), nil
}

func (r *renaming) copyToDisk(c *cargo, content io.Reader) (err error) {
	r.t.mu.Lock()
	c.place = r.destination.Beside()
	c.file, _, err = r.t.disk.Create(c.place, r.onDisk.Parent, c.stamp.attr)
	r.t.mu.Unlock()
	if err != nil {
		c.file = nil
		return err
	}
	return c.refill(content)
}

// refill replaces the content of a copy on the disk.
func (c *cargo) refill(content io.Reader) error {
	size, err := io.Copy(io.NewOffsetWriter(c.file, 0), content)
	if err != nil {
		return err
	}
	return errors.Join(c.file.Truncate(size), disk.SetMTime(c.file, c.stamp.attr.MTime))
}

// openFor gets a descriptor of a copy on the disk for each handle, while a failure can still fail the rename.
func (c *cargo) openFor(handles []*inode.Handle) error {
	for range handles {
		file, err := disk.Dup(c.file)
		if err != nil {
			return err
		}
		c.descriptors = append(c.descriptors, file)
	}
	return nil
}

// track turns a node into the tracked file that has been uploaded. Node.IO and tree.mu are held.
func (c *cargo) track(n *inode.Node) {
	wasUntracked := n.Kind == inode.Untracked
	if wasUntracked {
		n.Kind, n.Attr, n.ATime, n.Stat, n.Synced = inode.Tracked, disk.AttrOf(n.Stat), n.Stat.Atim.Nano(), nil, false
	}
	n.Blob, n.Size = c.upload.Blob, c.upload.Blob.Size
	n.Staged = inode.StagedBuffer{Version: c.stamp.version, MTime: n.Attr.MTime}
	for _, h := range n.Handles {
		h.Dirty, h.Used = false, h.Used || h.Writes && wasUntracked
		if h.File != nil {
			h.File.Close()
			h.File = nil
		}
	}
}

// untrack turns a node into its copy on the disk. Node.IO and tree.mu are held.
func (c *cargo) untrack(n *inode.Node) {
	st, err := disk.StatFile(c.file)
	if err != nil {
		st = &syscall.Stat_t{Mode: syscall.S_IFREG} // the next lookup finds the file anew
	}
	if n.Buffer != nil {
		n.Buffer.Close()
	}
	n.Kind, n.Stat, n.Blob, n.Buffer, n.Synced = inode.Untracked, st, ghost.Blob{}, nil, true
	for i, h := range n.Handles {
		h.File, h.Dirty, h.Unsure = c.descriptors[i], false, false
	}
	c.descriptors = nil
}

// drop releases a node's cargo. A copy on the disk goes too, unless it has got its name.
func (r *renaming) drop(n *inode.Node) {
	c := r.cargo[n]
	delete(r.cargo, n)
	if c == nil || c.file == nil {
		return
	}
	for _, file := range append(c.descriptors, c.file) {
		file.Close()
	}
	_ = r.t.disk.Remove(c.place, 0)
}

func (r *renaming) dropCargo() {
	for n := range r.cargo {
		r.drop(n)
	}
}
