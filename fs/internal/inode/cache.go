package inode

import (
	"slices"
	"syscall"
	"time"
)

// What is on the disk can change without our knowledge. So the kernel keeps a listing, or an untracked file's pages,
// from one open to the next only if the disk shows no change in between.

// Stamp tells the states of a file or folder on the disk apart. The zero Stamp matches none.
type Stamp struct {
	isSure       bool
	ino          uint64
	size         int64
	mtime, ctime syscall.Timespec
}

// stampOf takes nil for what is absent.
func stampOf(st *syscall.Stat_t) Stamp {
	if st == nil {
		return Stamp{isSure: true}
	}
	// A second change within one tick of the disk's clock would leave the times as they are.
	tick := 20 * time.Millisecond
	if st.Ctim.Nsec == 0 {
		tick = 2 * time.Second
	}
	return Stamp{time.Since(time.Unix(st.Ctim.Unix())) > tick, st.Ino, st.Size, st.Mtim, st.Ctim}
}

// listed is the state of a folder of which the kernel may have the listing.
type listed struct {
	disk Stamp
	// version is the folder's own, and epoch that of the whole tree.
	version, epoch uint64
}

// KeepsListing is called for each open of a folder, and reports whether the kernel's listing still holds. st is the
// folder on the disk, if isKnown.
func (n *Node) KeepsListing(st *syscall.Stat_t, isKnown bool, epoch uint64) bool {
	now := listed{stampOf(st), n.Dir.version, epoch}
	if isKnown && now.disk.isSure && now == n.Dir.listed {
		return true
	}
	// A listing that is under way may put its old entries back into the cache.
	if !isKnown || slices.ContainsFunc(n.Handles, func(h *Handle) bool { return h.Listing != nil }) {
		now = listed{}
	}
	n.Dir.listed = now
	return false
}

// Scanning runs a scan of the disk for a listing. What that finds is in the listing, so it does not outdate it.
func (n *Node) Scanning(scan func() error) error {
	isCurrent := n.Dir.listed.version == n.Dir.version
	err := scan()
	if isCurrent {
		n.Dir.listed.version = n.Dir.version
	}
	return err
}

// KeepsPages is called for each open of an untracked file, with its present state. It reports whether the kernel's
// pages still hold, and whether its attributes do.
func (n *Node) KeepsPages(st *syscall.Stat_t) (pages, attr bool) {
	now := stampOf(st)
	attr = st.Size == n.Stat.Size && st.Ctim == n.Stat.Ctim && st.Mtim == n.Stat.Mtim
	pages = now.isSure && n.opened != nil && *n.opened == now
	// A read that is under way may put its old page back.
	if n.Stat, n.opened = st, &now; !pages && len(n.Handles) > 0 {
		n.opened = nil
	}
	return pages, attr
}
