package fs

import (
	"errors"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/cargo"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// A rename can take a file into the database or out of it, since its name decides where it belongs, and
// renaming a folder can do both at once. So it goes in three steps, of which none leaves content without
// a home: copy to the new places, stage, and remove from the old places. Until it is staged, all can be undone.

// move is one node's part in a rename.
type move struct {
	node     *inode.Node
	from, to disk.Place
	// was and becomes are the node's kinds. A folder that only the disk can hold counts as untracked.
	was, becomes inode.Kind
	// replaces is the node that is at the new place.
	replaces *inode.Node
}

// renaming is a rename under way.
type renaming struct {
	t                *tree
	by               inode.Caller
	fromDir, toDir   *inode.Node
	fromName, toName string
	noReplace        bool

	// moves has each folder before what is in it.
	moves       []*move
	destination disk.Place
	onDisk      *disk.Change
	cargo       map[*inode.Node]*cargo.Cargo
}

func (t *tree) rename(fromDir *inode.Node, fromName string, toDir *inode.Node, toName string, flags uint32, by inode.Caller) error {
	if flags&^unix.RENAME_NOREPLACE != 0 {
		return syscall.EINVAL
	}
	r := &renaming{
		t: t, by: by, fromDir: fromDir, fromName: fromName, toDir: toDir, toName: toName, noReplace: flags != 0,
		onDisk: t.disk.Begin(), cargo: map[*inode.Node]*cargo.Cargo{},
	}
	defer r.dropCargo()
	if err := r.copyLargeFiles(); err != nil {
		return err
	}
	t.awaitTurn()
	defer t.op.Unlock()
	if done, err := r.begin(); done || err != nil {
		return err
	}
	corrections, err := r.run()
	if errors.Is(err, syscall.ENOENT) {
		t.markStale(r.moves[0].from.Path())
	}
	r.correct(corrections)
	for _, m := range r.moves {
		if m.leavesDatabase() {
			t.dropAttr(m.node) // the kernel was told to keep them for good, but the disk can change them
		}
	}
	return err
}

// begin surveys the rename, and does it at once if nothing but the disk is involved. Staying locked then keeps a
// lookup from finding the file at neither name.
func (r *renaming) begin() (done bool, err error) {
	r.t.mu.Lock()
	defer r.t.mu.Unlock()
	if err := r.survey(); err != nil {
		return false, err
	}
	m := r.moves[0]
	if m.was != inode.Untracked || m.becomes != inode.Untracked || m.replacesTracked() {
		return false, nil
	}
	if err := r.t.disk.Rename(m.from, m.to, r.toDir.Attr, m.replacesOnDisk()); err != nil {
		return false, err
	}
	r.finish()
	return true, nil
}

// run does a rename that involves the database. It returns the files that were not as the mount showed them.
func (r *renaming) run() (corrections []ghost.Entry, err error) {
	t := r.t
	for _, m := range r.moves {
		m.node.IO.Lock()
		defer m.node.IO.Unlock()
	}
	for _, m := range r.moves {
		if err := r.copy(m); err != nil {
			return nil, err
		}
	}
	err = r.arrange()
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		err = t.stage(r.by, func(p *plan) (err error) {
			corrections, err = r.plan(p)
			return err
		})
	}
	if err != nil {
		r.onDisk.Undo()
		return nil, err
	}
	r.onDisk.Keep()
	for _, m := range slices.Backward(r.moves) {
		r.settle(m)
	}
	r.finish()
	return corrections, nil
}

// survey checks the rename and lists its moves. tree.mu is held.
func (r *renaming) survey() error {
	r.moves = nil
	from, n, err := r.t.resolve(r.fromDir, r.fromName)
	if err != nil {
		return err
	}
	to, old, err := r.t.resolve(r.toDir, r.toName)
	switch {
	case err != nil:
		return err
	case n == nil:
		return syscall.ENOENT
	case old == nil:
	case r.noReplace:
		return syscall.EEXIST
	case n.Kind == inode.Folder:
		err = r.t.checkEmptyFolder(old)
	case old.Kind == inode.Folder:
		err = syscall.EISDIR
	}
	if err == nil {
		err = r.collect(n, from, to)
	}
	if err == nil {
		r.moves[0].replaces, r.destination, r.onDisk.Parent = old, to, r.toDir.Attr
	}
	return err
}

func (r *renaming) collect(n *inode.Node, from, to disk.Place) error {
	m := &move{node: n, from: from, to: to, was: n.Kind, becomes: inode.Untracked}
	r.moves = append(r.moves, m)
	switch {
	case n.FileType() == syscall.S_IFREG:
		isTracked, err := to.Tracks()
		if isTracked {
			m.becomes = inode.Tracked
		}
		return err
	case n.Kind != inode.Folder:
		return nil
	case !from.Root.Reaches(from.Name) && !to.Root.Reaches(to.Name):
		m.was = inode.Untracked
		return nil
	}
	m.becomes = inode.Folder
	if err := ghost.CheckName(to.Name); err != nil {
		return err
	}
	if err := r.t.scan(n); err != nil {
		return err
	}
	for name, child := range n.Dir.Children {
		if err := r.collect(child, from.Child(name), to.Child(name)); err != nil {
			return err
		}
	}
	return nil
}

func (m *move) leavesDatabase() bool {
	return m.was == inode.Tracked && m.becomes == inode.Untracked || m.becomes == inode.Folder && !m.to.Root.Reaches(m.to.Name)
}

func (m *move) replacesOnDisk() bool { return m.replaces != nil && m.replaces.Kind != inode.Tracked }

func (m *move) replacesTracked() bool { return m.replaces != nil && m.replaces.Kind == inode.Tracked }

// arrange gives all that ends up on the disk its new name.
func (r *renaming) arrange() error {
	for _, m := range r.moves {
		r.t.mu.Lock()
		err := r.arrangeOne(m)
		r.t.mu.Unlock()
		// An editor's backup is about to go anyway. Any other copy will be the only one.
		if err == nil && m.was == inode.Tracked && m.becomes == inode.Untracked && !r.description().IsBackup() {
			err = errors.Join(r.cargo[m.node].File.Sync(), r.t.disk.SyncFolder(m.to.Folder()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *renaming) arrangeOne(m *move) error {
	switch {
	case m.becomes == inode.Folder:
		r.onDisk.WillFill(m.to)
		if m.to.Root.Reaches(m.to.Name) {
			return nil
		}
		return r.t.disk.MkdirAll(m.to, m.node.Attr)
	case m.becomes == inode.Untracked && m.was == inode.Untracked:
		return r.onDisk.Rename(m.from, m.to, m.replacesOnDisk())
	case m.becomes == inode.Untracked:
		c := r.cargo[m.node]
		if err := c.OpenFor(m.node.Handles); err != nil {
			return err
		}
		return r.onDisk.Rename(c.Place, m.to, m.replacesOnDisk())
	}
	if m.replacesOnDisk() {
		if err := r.onDisk.Remove(m.to); err != nil {
			return err
		}
	}
	if m.was == inode.Untracked {
		return r.onDisk.Remove(m.from)
	}
	return nil
}

func (r *renaming) description() saves.Rename {
	top := r.moves[0]
	return saves.Rename{From: top.from.Path(), To: top.to.Path(), IsFolder: top.becomes == inode.Folder, Tracks: func(path string) bool {
		name, _ := top.to.Root.Name(path)
		return top.to.Root.Tracks(name)
	}}
}

// plan plans the rename's effect on the database. tree.mu is held.
func (r *renaming) plan(p *plan) ([]ghost.Entry, error) {
	rename := r.description()
	for _, m := range r.moves {
		if m.becomes != inode.Folder {
			rename.Files = append(rename.Files, r.planFile(p, m))
			continue
		}
		p.removeFolder(m.node, m.from)
		if m.to.Root.Reaches(m.to.Name) {
			p.storeFolder(m.node, m.to, m.node.Attr)
		}
	}
	if r.toDir != r.fromDir {
		p.keepFolder(r.fromDir, r.moves[0].node)
	}
	return p.Rename(rename)
}

func (r *renaming) planFile(p *plan, m *move) (file saves.Move) {
	n := m.node
	if m.was == inode.Tracked {
		file.From, file.Unstaged = n.Entry(m.from.Path()), n.Buffer != nil && n.Buffer.Version() > n.Staged.Version
	}
	if m.replacesTracked() {
		file.Replaces = m.replaces.Entry(m.to.Path())
	}
	if m.becomes != inode.Tracked {
		return file
	}
	file.To = n.Entry(m.to.Path())
	if c := r.cargo[n]; c != nil {
		file.To.Blob = c.Upload.Blob
		p.Batch.Uploads = append(p.Batch.Uploads, c.Upload)
	}
	if m.was == inode.Untracked {
		file.To.Attr = disk.AttrOf(n.Stat)
		p.Batch.Durable = p.Batch.Durable || n.MayBeDurable() // the disk is about to give it up
	}
	if i := slices.IndexFunc(n.Handles, func(h *inode.Handle) bool { return h.Used || h.Writes && m.was == inode.Untracked }); i >= 0 {
		file.Writer = n.Handles[i].Writer
	}
	return file
}

// settle clears a folder's old place, and turns a file's node into what it has become. tree.mu is held.
// The rename has happened by now, so what cannot be cleared is left where it is.
func (r *renaming) settle(m *move) {
	t, n, c := r.t, m.node, r.cargo[m.node]
	switch {
	case m.becomes == inode.Folder:
		_ = t.disk.Remove(m.from, unix.AT_REMOVEDIR)
		n.Dir.Stored = m.to.Root.Reaches(m.to.Name)
		if !n.Dir.Stored {
			// The folder on disk may be one that was replaced, and had to be writable while it was filled.
			_ = t.disk.Init(m.to, n.Attr)
		}
	case c != nil && m.becomes == inode.Tracked:
		c.Track(n)
	case c != nil:
		c.Untrack(n)
	}
}

// correct has the nodes show the files that the rename has found changed from elsewhere. tree.op is held.
func (r *renaming) correct(corrections []ghost.Entry) {
	if len(corrections) == 0 {
		return
	}
	t := r.t
	var inv invalidations
	for _, entry := range corrections {
		t.mu.Lock()
		n := t.find(entry.Path)
		isUntracked := n != nil && n.Kind == inode.Untracked && r.cargo[n] != nil
		if !isUntracked && !t.apply(entry, &inv) {
			t.markStale(entry.Path)
		}
		t.mu.Unlock()
		if isUntracked && entry.Type == ghost.TypeFile {
			// The alert names this version too, so it is not lost if that fails.
			if err := r.cargo[n].Refill(t.host.OpenBlob(t.ctx, entry.Blob)); err != nil {
				t.log.Error("a renamed file lacks its last change", "path", entry.Path, "error", err)
			}
		}
	}
	for _, n := range inv.content {
		t.dropAttr(n)
	}
	go t.invalidate(&inv) // the kernel has the folders locked until this request ends
}

// finish gives the renamed node its new name. tree.mu is held.
func (r *renaming) finish() {
	n := r.moves[0].node
	if n.Parent != nil {
		n.Parent.Touch()
	}
	n.Detach()
	r.toDir.Adopt(r.toName, n)
	r.toDir.Touch()
	n.CTime = r.toDir.CTime
}
