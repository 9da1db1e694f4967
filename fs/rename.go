package fs

import (
	"crypto/rand"
	"io"
	"os"
	"path"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// A rename can take a file into the database or out of it, since its name decides where it belongs, and
// renaming a folder can do both at once. So it goes in three steps, of which none leaves content without
// a home: copy to the new places, stage, and remove from the old places.

// move is one node's part in a rename.
type move struct {
	node     *node
	from, to disk.Place
	// was and becomes are the node's kinds. A folder that only the disk can hold counts as untracked.
	was, becomes kind
	// replaces is the node that is at the new place.
	replaces *node

	// upload is the content, if it has to be staged.
	upload *ghost.Upload
	// copied is the file that a tracked one has become.
	copied *os.File
}

// renaming is a rename under way. tree.op is held throughout.
type renaming struct {
	*plan
	// moves has each folder before what is in it.
	moves  []*move
	parent ghost.Attr
	undo   []func()
}

func (t *tree) rename(fromDir *node, fromName string, toDir *node, toName string, flags uint32, by actor) error {
	if flags&^unix.RENAME_NOREPLACE != 0 {
		return syscall.EINVAL
	}
	t.awaitTurn()
	defer t.op.Unlock()
	r := renaming{plan: t.plan(by)}
	t.mu.Lock()
	err := r.survey(fromDir, fromName, toDir, toName, flags != 0)
	if err == nil && r.moves[0].was == untracked && r.moves[0].becomes == untracked && (r.moves[0].replaces == nil || r.moves[0].replaces.kind != tracked) {
		// Nothing but the disk is involved. Staying locked keeps a lookup from finding the file at neither name.
		if err = r.moveOnDisk(r.moves[0]); err == nil {
			r.finish(toDir, toName)
		}
		t.mu.Unlock()
		return err
	}
	t.mu.Unlock()
	if err != nil {
		return err
	}

	for _, m := range r.moves {
		m.node.io.Lock()
		defer m.node.io.Unlock()
	}
	for _, m := range r.moves {
		if err = r.copy(m); err != nil {
			break
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		for _, m := range r.moves {
			r.stageMove(m)
		}
		if toDir != fromDir {
			r.keepFolder(fromDir, r.moves[0].node)
		}
		err = r.commitUnlocked()
	}
	if err != nil {
		for _, step := range slices.Backward(r.undo) {
			step()
		}
		return err
	}
	for _, m := range slices.Backward(r.moves) {
		r.settleMove(m)
	}
	r.finish(toDir, toName)
	return nil
}

// survey checks the rename and lists its moves. tree.mu is held.
func (r *renaming) survey(fromDir *node, fromName string, toDir *node, toName string, noReplace bool) error {
	from, n, err := r.t.resolve(fromDir, fromName)
	if err != nil {
		return err
	}
	to, old, err := r.t.resolve(toDir, toName)
	switch {
	case err != nil:
		return err
	case n == nil:
		return syscall.ENOENT
	case old == nil:
	case noReplace:
		return syscall.EEXIST
	case n.kind == folder:
		err = r.t.checkEmptyFolder(old)
	case old.kind == folder:
		err = syscall.EISDIR
	}
	if err == nil {
		err = r.collect(n, from, to)
	}
	if err == nil {
		r.moves[0].replaces, r.parent = old, toDir.attr
	}
	return err
}

func (r *renaming) collect(n *node, from, to disk.Place) error {
	m := &move{node: n, from: from, to: to, was: n.kind, becomes: untracked}
	r.moves = append(r.moves, m)
	switch {
	case n.fileType() == syscall.S_IFREG:
		isTracked, err := to.Tracks()
		if isTracked {
			m.becomes = tracked
		}
		return err
	case n.kind != folder:
		return nil
	case !from.Root.Reaches(from.Name) && !to.Root.Reaches(to.Name):
		m.was = untracked
		return nil
	}
	m.becomes = folder
	if err := ghost.CheckName(to.Name); err != nil {
		return err
	}
	if err := r.t.scan(n); err != nil {
		return err
	}
	for name, child := range n.dir.children {
		if err := r.collect(child, from.Child(name), to.Child(name)); err != nil {
			return err
		}
	}
	return nil
}

func (m *move) replacesOnDisk() bool { return m.replaces != nil && m.replaces.kind != tracked }

// moveOnDisk renames an untracked entry. tree.mu is held.
func (r *renaming) moveOnDisk(m *move) error {
	r.undo = append(r.undo, func() { _ = r.t.disk.Rename(m.to, m.from, r.parent, false) })
	err := r.t.disk.Rename(m.from, m.to, r.parent, m.replacesOnDisk())
	if err != nil {
		r.undo = r.undo[:len(r.undo)-1]
	}
	return err
}

// copy puts a node's content where it is going. node.io is held, so that content stands still.
func (r *renaming) copy(m *move) (err error) {
	t, n := r.t, m.node
	var content io.Reader
	t.mu.Lock()
	attr := n.attr
	switch {
	case m.becomes == folder && !m.to.Root.Reaches(m.to.Name):
		err = t.disk.MkdirAll(m.to, attr)
	case m.was == untracked && m.becomes == untracked:
		err = r.moveOnDisk(m)
	case m.was == untracked:
		var file *os.File
		if file, err = t.reachUntracked(n, unix.O_RDONLY); err == nil {
			defer file.Close()
			var st *syscall.Stat_t
			if st, err = disk.StatFile(file); err == nil && st.Size > t.limit() {
				err = ghost.ErrTooLarge
			} else if err == nil {
				content, n.stat = io.NewSectionReader(file, 0, st.Size), st
			}
		}
	case n.buffer != nil:
		content, err = n.buffer.Reader(), n.buffer.Err()
	case m.was == tracked && m.becomes == untracked:
		content = t.host.OpenBlob(t.ctx, n.blob)
	}
	t.mu.Unlock()
	switch {
	case err != nil || content == nil:
		return err
	case m.becomes == untracked:
		return r.copyToDisk(m, content, attr)
	}
	if n.buffer != nil {
		m.upload, err = n.buffer.Upload()
	} else {
		m.upload, err = t.host.Upload(t.ctx, content)
	}
	if err == nil {
		r.Batch.Uploads = append(r.Batch.Uploads, m.upload)
	}
	return err
}

func (r *renaming) copyToDisk(m *move, content io.Reader, attr ghost.Attr) (err error) {
	t := r.t
	temp := disk.Place{Root: m.to.Root, Name: path.Join(path.Dir(m.to.Name), ".ghost-move-"+rand.Text())}
	t.mu.Lock()
	m.copied, _, err = t.disk.Create(temp, r.parent, attr)
	t.mu.Unlock()
	if err != nil {
		return err
	}
	r.undo = append(r.undo, func() {
		m.copied.Close()
		_ = t.disk.Remove(temp, 0)
	})
	if _, err := io.Copy(m.copied, content); err != nil {
		return err
	}
	if err := disk.SetMTime(m.copied, attr.MTime); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	err = t.disk.Rename(temp, m.to, r.parent, m.replacesOnDisk())
	if err == nil && !m.replacesOnDisk() {
		temp = m.to
	}
	return err
}

// stageMove plans a move's effect on the database. tree.mu is held.
func (r *renaming) stageMove(m *move) {
	n := m.node
	replacesTracked := m.replaces != nil && m.replaces.kind == tracked
	switch m.becomes {
	case folder:
		r.removeFolder(n, m.from)
		if m.to.Root.Reaches(m.to.Name) {
			r.storeFolder(n, m.to, n.attr)
		}
	case tracked:
		entry := ghost.Entry{Path: m.to.Path(), Type: ghost.TypeFile, Blob: n.blob, Attr: n.attr}
		if m.upload != nil {
			entry.Blob = m.upload.Blob
		}
		if m.was == untracked {
			entry.Attr = disk.AttrOf(n.stat)
			// The disk had it safe from a loss of power, and is about to give it up.
			r.Batch.Durable = r.Batch.Durable || n.synced
		}
		// Some editors rename before they close.
		var owner *saves.Writer
		if i := slices.IndexFunc(n.handles, func(h *handle) bool { return h.writes }); i >= 0 {
			owner, n.handles[i].used = &n.handles[i].writer, true
		}
		var base ghost.Blob
		if replacesTracked {
			base = m.replaces.blob
		}
		r.Write(entry, base, owner, false)
	case untracked:
		if replacesTracked {
			r.Remove(m.replaces.entry(m.to.Path()), saves.Unlinked)
		}
	}
	if m.was == tracked {
		how := saves.Moved
		if m.becomes == untracked {
			how = saves.Unlinked
			if len(r.moves) == 1 {
				how = saves.BackedUp
			}
		}
		r.Remove(n.entry(m.from.Path()), how)
	}
}

// settleMove clears a move's old place, and turns its node into what it has become. tree.mu is held.
// The rename has happened by now, so what cannot be cleared is left where it is.
func (r *renaming) settleMove(m *move) {
	t, n := r.t, m.node
	switch {
	case m.becomes == folder:
		_ = t.disk.Remove(m.from, unix.AT_REMOVEDIR)
		n.dir.stored = m.to.Root.Reaches(m.to.Name)
		if !n.dir.stored {
			// The folder on disk may be one that was replaced, and had to be writable while it was filled.
			_ = t.disk.Init(m.to, n.attr)
		}
	case m.becomes == tracked:
		if m.replacesOnDisk() {
			_ = t.disk.Remove(m.to, 0)
		}
		if m.was == untracked {
			_ = t.disk.Remove(m.from, 0)
			n.kind, n.attr, n.atime, n.stat, n.synced = tracked, disk.AttrOf(n.stat), n.stat.Atim.Nano(), nil, false
		}
		if m.upload != nil {
			n.blob, n.size = m.upload.Blob, m.upload.Blob.Size
		}
		if n.buffer != nil {
			n.staged.version = n.buffer.Version()
		}
		for _, h := range n.handles {
			h.dirty, h.writer.Temporary = false, false
			if h.file != nil {
				h.file.Close()
				h.file = nil
			}
		}
	case m.was == tracked:
		r.untrack(n, m.copied)
	}
}

func (r *renaming) untrack(n *node, file *os.File) {
	defer file.Close()
	st, err := disk.StatFile(file)
	if err != nil {
		st = &syscall.Stat_t{Mode: syscall.S_IFREG} // the next lookup finds the file anew
	}
	if n.buffer != nil {
		n.buffer.Close()
	}
	n.kind, n.stat, n.blob, n.buffer = untracked, st, ghost.Blob{}, nil
	for _, h := range n.handles {
		// With no descriptor to be had, -1 makes every use of the handle fail.
		copied, _ := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
		h.file, h.dirty = os.NewFile(uintptr(copied), n.name), false
	}
}

// finish gives the renamed node its new name. tree.mu is held.
func (r *renaming) finish(toDir *node, toName string) {
	m := r.moves[0]
	n := m.node
	if n.parent != nil {
		n.parent.touch()
	}
	n.detach()
	toDir.adopt(toName, n)
	toDir.touch()
	n.ctime = toDir.ctime
}
