// Package cargo has the copies with which a rename takes a file into the database or out of it.
package cargo

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/ghost"
)

// Cargo is a copy of a file's content, where a rename takes it: an upload, or a file at a hidden place on the disk.
type Cargo struct {
	Stamp  Stamp
	Upload *ghost.Upload

	File  *os.File
	Place disk.Place
	// descriptors are for the handles that have the file open.
	descriptors []*os.File
}

// Stamp differs whenever a file has changed.
type Stamp struct {
	Becomes inode.Kind
	// Blob, Buffer and Version are those of a tracked file, and Ino, Size, CTime and Version of an untracked one.
	Blob        ghost.Blob
	Attr        ghost.Attr
	Buffer      *buffer.Buffer
	Version     uint64
	Ino         uint64
	Size, CTime int64
}

// Refill replaces the content of a copy on the disk.
func (c *Cargo) Refill(content io.Reader) error {
	size, err := io.Copy(io.NewOffsetWriter(c.File, 0), content)
	if err != nil {
		return err
	}
	return errors.Join(c.File.Truncate(size), disk.SetMTime(c.File, c.Stamp.Attr.MTime))
}

// OpenFor gets a descriptor of a copy on the disk for each handle, while a failure can still fail the rename.
func (c *Cargo) OpenFor(handles []*inode.Handle) error {
	for range handles {
		file, err := disk.Dup(c.File)
		if err != nil {
			return err
		}
		c.descriptors = append(c.descriptors, file)
	}
	return nil
}

// Track turns a node into the tracked file that has been uploaded. Node.IO and the mount's lock are held.
func (c *Cargo) Track(n *inode.Node) {
	wasUntracked := n.Kind == inode.Untracked
	if wasUntracked {
		n.Kind, n.Attr, n.ATime, n.Stat, n.Synced = inode.Tracked, disk.AttrOf(n.Stat), n.Stat.Atim.Nano(), nil, false
	}
	n.Blob, n.Size = c.Upload.Blob, c.Upload.Blob.Size
	n.Staged = inode.StagedBuffer{Version: c.Stamp.Version, MTime: n.Attr.MTime}
	for _, h := range n.Handles {
		h.Dirty, h.Used = false, h.Used || h.Writes && wasUntracked
		if h.File != nil {
			h.File.Close()
			h.File = nil
		}
	}
}

// Untrack turns a node into its copy on the disk. Node.IO and the mount's lock are held.
func (c *Cargo) Untrack(n *inode.Node) {
	st, err := disk.StatFile(c.File)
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

// Close releases the copy on the disk, if there is one, and removes it unless it has got its name.
func (c *Cargo) Close(below *disk.Disk) {
	if c == nil || c.File == nil {
		return
	}
	for _, file := range append(c.descriptors, c.File) {
		file.Close()
	}
	_ = below.Remove(c.Place, 0)
}
