package disk

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// Change is the disk's part in a rename, in steps that can all be taken back until Keep.
type Change struct {
	disk *Disk
	// Parent has the attributes for a folder that has to be made, and that the mount does not show.
	Parent ghost.Attr
	// undo takes the steps back, and keep clears away what undo would have needed.
	undo, keep []func()
}

// Begin starts a change.
func (d *Disk) Begin() *Change { return &Change{disk: d} }

// Undo takes all steps back. Each only reverses what has just worked, so there is nothing to do about a failure.
func (c *Change) Undo() {
	for _, step := range slices.Backward(c.undo) {
		step()
	}
	c.undo, c.keep = nil, nil
}

// Keep makes the change final.
func (c *Change) Keep() {
	for _, step := range c.keep {
		step()
	}
	c.undo, c.keep = nil, nil
}

// WillFill notes a folder that later steps may create on their way.
func (c *Change) WillFill(at Place) {
	if !c.disk.HasFolder(at) {
		c.undo = append(c.undo, func() { _ = c.disk.Remove(at, unix.AT_REMOVEDIR) })
	}
}

// Rename moves an entry. If it replaces a file, that is kept until the change is final.
func (c *Change) Rename(from, to Place, replace bool) error {
	if replace {
		if err := c.preserve(to); err != nil {
			return err
		}
	}
	if err := c.disk.Rename(from, to, c.Parent, replace); err != nil {
		return err
	}
	c.undo = append(c.undo, func() { _ = c.disk.Rename(to, from, c.Parent, false) })
	return nil
}

// preserve keeps what is at a place under a hidden name. By a link, it also stays where it is until it is replaced,
// in case the daemon dies.
func (c *Change) preserve(at Place) error {
	aside := at.Beside()
	if c.disk.Link(at, aside, c.Parent) != nil {
		if err := c.disk.Rename(at, aside, c.Parent, false); err != nil {
			return err
		}
	}
	clear := func() { _ = c.disk.Remove(aside, 0) }
	c.keep = append(c.keep, clear)
	c.undo = append(c.undo, func() {
		kept, _ := c.disk.Stat(aside)
		if there, _ := c.disk.Stat(at); there != nil && kept != nil && there.Ino == kept.Ino {
			clear() // it was never replaced
			return
		}
		_ = c.disk.Rename(aside, at, c.Parent, true)
	})
	return nil
}

// Remove removes a file when the change is final. It fails now if that can be seen not to work.
func (c *Change) Remove(at Place) error {
	c.keep = append(c.keep, func() { _ = c.disk.Remove(at, 0) })
	return c.disk.in(at, nil, func(dir *os.File, name string) error {
		if err := c.disk.MayChange(statAt(dir, name)); err != nil {
			return err
		}
		return unix.Faccessat(fd(dir), ".", unix.W_OK, 0)
	})
}
