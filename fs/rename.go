package fs

import (
	"crypto/rand"
	"io"
	"os"
	"path"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// A rename can take a file into the database or out of it, since its name decides where it belongs, and
// renaming a folder can do both at once. So it goes in three steps, of which none leaves content without
// a home: copy to the new places, stage, and remove from the old places.

// move is one node's part in a rename.
type move struct {
	node     *node
	from, to place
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

func (r *renaming) collect(n *node, from, to place) error {
	m := &move{node: n, from: from, to: to, was: n.kind, becomes: untracked}
	r.moves = append(r.moves, m)
	switch {
	case n.fileType() == syscall.S_IFREG:
		isTracked, err := to.tracks()
		if isTracked {
			m.becomes = tracked
		}
		return err
	case n.kind != folder:
		return nil
	case !from.root.Reaches(from.name) && !to.root.Reaches(to.name):
		m.was = untracked
		return nil
	}
	m.becomes = folder
	if err := ghost.CheckName(to.name); err != nil {
		return err
	} else if err := r.t.scan(n); err != nil {
		return err
	}
	for name, child := range n.dir.children {
		if err := r.collect(child, from.child(name), to.child(name)); err != nil {
			return err
		}
	}
	return nil
}

func (m *move) replacesOnDisk() bool { return m.replaces != nil && m.replaces.kind != tracked }

// moveOnDisk renames an untracked entry. tree.mu is held.
func (r *renaming) moveOnDisk(m *move) error {
	r.undo = append(r.undo, func() { _ = r.t.diskRename(m.to, m.from, r.parent, false) })
	err := r.t.diskRename(m.from, m.to, r.parent, m.replacesOnDisk())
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
	case m.becomes == folder && !m.to.root.Reaches(m.to.name):
		if made, failed := t.diskFolder(m.to, &attr); failed != nil {
			err = failed
		} else {
			made.Close()
		}
	case m.was == untracked && m.becomes == untracked:
		err = r.moveOnDisk(m)
	case m.was == untracked:
		var file *os.File
		if file, err = t.reachUntracked(n, unix.O_RDONLY); err == nil {
			defer file.Close()
			var st *syscall.Stat_t
			if st, err = statFile(file); err == nil && st.Size > t.limit() {
				err = ghost.ErrTooLarge
			} else if err == nil {
				content, n.disk = io.NewSectionReader(file, 0, st.Size), st
			}
		}
	case n.draft != nil:
		content, err = n.draft.reader(), n.draft.broken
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
	if n.draft != nil {
		m.upload, err = n.draft.upload()
	} else {
		m.upload, err = t.host.Upload(t.ctx, content)
	}
	if err == nil {
		r.batch.Uploads = append(r.batch.Uploads, m.upload)
	}
	return err
}

func (r *renaming) copyToDisk(m *move, content io.Reader, attr ghost.Attr) (err error) {
	t := r.t
	temp := place{m.to.root, path.Join(path.Dir(m.to.name), ".ghost-move-"+rand.Text())}
	t.mu.Lock()
	m.copied, _, err = t.createOnDisk(temp, r.parent, attr)
	t.mu.Unlock()
	if err != nil {
		return err
	}
	r.undo = append(r.undo, func() {
		m.copied.Close()
		_ = t.diskRemove(temp, 0)
	})
	if _, err := io.Copy(m.copied, content); err != nil {
		return err
	}
	if err := os.Chtimes(procPath(fd(m.copied)), time.Time{}, time.Unix(0, attr.MTime)); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	err = t.diskRename(temp, m.to, r.parent, m.replacesOnDisk())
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
		if m.to.root.Reaches(m.to.name) {
			r.storeFolder(n, m.to, n.attr)
		}
	case tracked:
		entry := ghost.Entry{Path: m.to.path(), Type: ghost.TypeFile, Blob: n.blob, Attr: n.attr}
		if m.upload != nil {
			entry.Blob = m.upload.Blob
		}
		if m.was == untracked {
			entry.Attr = attrOf(n.disk)
			// The disk had it safe from a loss of power, and is about to give it up.
			r.batch.Durable = r.batch.Durable || n.synced
		}
		// Some editors rename before they close.
		var owner *handle
		if i := slices.IndexFunc(n.handles, func(h *handle) bool { return h.writes }); i >= 0 {
			owner, n.handles[i].used = n.handles[i], true
		}
		var base ghost.Blob
		if replacesTracked {
			base = m.replaces.blob
		}
		r.write(entry, base, owner, false)
	case untracked:
		if replacesTracked {
			r.remove(m.to.path(), m.replaces, unlinked)
		}
	}
	if m.was == tracked {
		how := moved
		if m.becomes == untracked {
			how = unlinked
			if len(r.moves) == 1 {
				how = backedUp
			}
		}
		r.remove(m.from.path(), n, how)
	}
}

// settleMove clears a move's old place, and turns its node into what it has become. tree.mu is held.
// The rename has happened by now, so what cannot be cleared is left where it is.
func (r *renaming) settleMove(m *move) {
	t, n := r.t, m.node
	switch {
	case m.becomes == folder:
		_ = t.diskRemove(m.from, unix.AT_REMOVEDIR)
		if n.dir.stored = m.to.root.Reaches(m.to.name); !n.dir.stored {
			// The folder on disk may be one that was replaced, and had to be writable while it was filled.
			_ = t.onDisk(m.to, nil, func(dir *os.File, name string) error { return initDiskEntry(dir, name, n.attr) })
		}
	case m.becomes == tracked:
		if m.replacesOnDisk() {
			_ = t.diskRemove(m.to, 0)
		}
		if m.was == untracked {
			_ = t.diskRemove(m.from, 0)
			n.kind, n.attr, n.atime, n.disk, n.synced = tracked, attrOf(n.disk), n.disk.Atim.Nano(), nil, false
		}
		if m.upload != nil {
			n.blob, n.size = m.upload.Blob, m.upload.Blob.Size
		}
		if n.draft != nil {
			n.draft.stored = n.draft.version
		}
		for _, h := range n.handles {
			if h.dirty, h.temporary = false, false; h.file != nil {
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
	st, err := statFile(file)
	if err != nil {
		st = &syscall.Stat_t{Mode: syscall.S_IFREG} // the next lookup finds the file anew
	}
	if n.draft != nil {
		n.draft.close()
	}
	n.kind, n.disk, n.blob, n.draft = untracked, st, ghost.Blob{}, nil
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
