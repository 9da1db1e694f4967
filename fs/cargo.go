package fs

import (
	"io"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/cargo"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/ghost"
)

// largeFile is the size from which a rename copies a file before it takes its turn, so that no save waits for that.
const largeFile = 1 << 20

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
	now := cargo.Stamp{Becomes: m.becomes, Blob: n.Blob, Attr: n.Attr, Buffer: n.Buffer}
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
	case now.Buffer != nil:
		if err := now.Buffer.Err(); err != nil {
			return err
		}
		content, now.Version = now.Buffer.Reader(), now.Buffer.Version()
	case isTracked && m.becomes == inode.Untracked:
		content = t.host.OpenBlob(t.ctx, now.Blob)
	}
	if c := r.cargo[n]; c != nil && c.Stamp == now {
		return nil
	}
	r.drop(n)
	if content == nil {
		return nil
	}
	c := &cargo.Cargo{Stamp: now}
	r.cargo[n] = c
	switch {
	case m.becomes == inode.Untracked:
		return r.copyToDisk(c, content)
	case now.Buffer != nil:
		c.Upload, err = now.Buffer.Upload()
	default:
		c.Upload, err = t.host.Upload(t.ctx, content)
	}
	return err
}

// measure returns the content of an untracked file as far as it reaches now, and stamps that.
func (r *renaming) measure(n *inode.Node, file *os.File, now *cargo.Stamp) (*io.SectionReader, error) {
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
	now.Ino, now.Size, now.CTime, now.Version = st.Ino, st.Size, st.Ctim.Nano(), n.Writes
	return io.NewSectionReader(file, 0, st.Size), nil
}

func (r *renaming) copyToDisk(c *cargo.Cargo, content io.Reader) (err error) {
	r.t.mu.Lock()
	c.Place = r.destination.Beside()
	c.File, _, err = r.t.disk.Create(c.Place, r.onDisk.Parent, c.Stamp.Attr)
	r.t.mu.Unlock()
	if err != nil {
		c.File = nil
		return err
	}
	return c.Refill(content)
}

func (r *renaming) drop(n *inode.Node) {
	r.cargo[n].Close(r.t.disk)
	delete(r.cargo, n)
}

func (r *renaming) dropCargo() {
	for n := range r.cargo {
		r.drop(n)
	}
}
