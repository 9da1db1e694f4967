package fs

import (
	"slices"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
)

// openFolder returns a handle, and the flags that tell the kernel whether the listing that it has still holds.
func (t *tree) openFolder(dir *inode.Node, by inode.Caller) (h *inode.Handle, treatment uint32) {
	h = inode.NewHandle(dir, syscall.O_RDONLY, by)
	t.mu.Lock()
	defer t.mu.Unlock()
	if at := dir.Place(); dir.Kind == inode.Folder && at.Root != nil {
		treatment = fuse.FOPEN_CACHE_DIR
		st, err := t.disk.Stat(at)
		if dir.KeepsListing(st, err == nil || disk.IsAbsent(err), t.folderChanges) {
			treatment |= fuse.FOPEN_KEEP_CACHE
		}
	}
	t.register(h)
	return h, treatment
}

// readFolder adds the entries from an offset on. With plus, the kernel is spared looking up what it may keep.
func (t *tree) readFolder(h *inode.Handle, offset uint64, out *fuse.DirEntryList, plus bool) error {
	controls, err := t.listControl(h, offset)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if offset == 0 || h.Listing == nil {
		if h.Listing, err = t.list(h.Node, controls); err != nil {
			return err
		}
	}
	h.IsListing = offset < uint64(len(h.Listing))
	for _, entry := range h.Listing[min(offset, uint64(len(h.Listing))):] {
		if !plus {
			if !out.AddDirEntry(entry) {
				break
			}
			continue
		}
		described := out.AddDirLookupEntry(entry)
		if described == nil {
			break
		}
		if n := h.Node.Dir.Children[entry.Name]; n != nil && (n.Kind == inode.Tracked || n.Kind == inode.Folder) {
			t.introduce(n, described)
		} else if v := h.Views[entry.Name]; v != nil {
			t.introduceControl(h.Node, entry.Name, v, described)
		}
	}
	return nil
}

// list returns a folder's entries, with those that are rendered, sorted by name. tree.mu is held.
func (t *tree) list(dir *inode.Node, entries []fuse.DirEntry) ([]fuse.DirEntry, error) {
	if dir.View == nil {
		if err := dir.Scanning(func() error { return t.scan(dir) }); err != nil {
			return nil, err
		}
		entries = slices.Grow(entries, len(dir.Dir.Children)+2)
		for name, n := range dir.Dir.Children {
			if n.Kind != inode.Rendered || n.Dir != nil {
				entries = append(entries, fuse.DirEntry{Name: name, Ino: n.Ino, Mode: n.FileType()})
			}
		}
	}
	up := dir
	if dir.Parent != nil {
		up = dir.Parent
	}
	slices.SortFunc(entries, func(a, b fuse.DirEntry) int { return strings.Compare(a.Name, b.Name) })
	return slices.Insert(entries, 0,
		fuse.DirEntry{Name: ".", Ino: dir.Ino, Mode: syscall.S_IFDIR},
		fuse.DirEntry{Name: "..", Ino: up.Ino, Mode: syscall.S_IFDIR}), nil
}
