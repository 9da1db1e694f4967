//go:build unix

package model

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// OwnerOf returns whose a file is. It reports false unless that is an ordinary user, while this process is root's.
func OwnerOf(info fs.FileInfo) (uid, gid uint32, isOther bool) {
	st := info.Sys().(*syscall.Stat_t)
	return st.Uid, st.Gid, os.Geteuid() == 0 && st.Uid != 0
}

// InheritOwner keeps what root creates in a user's folder theirs.
func InheritOwner(path string) {
	parent, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return
	}
	uid, gid, isOther := OwnerOf(parent)
	var st syscall.Stat_t
	// A file with a second name may be anybody's.
	if isOther && syscall.Lstat(path, &st) == nil && st.Uid == 0 && (st.Nlink == 1 || st.Mode&syscall.S_IFMT == syscall.S_IFDIR) {
		_ = os.Lchown(path, int(uid), int(gid)) // some filesystems have no owners
	}
}
