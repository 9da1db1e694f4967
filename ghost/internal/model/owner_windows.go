package model

import "io/fs"

// OwnerOf reports false, since there is no root here.
func OwnerOf(fs.FileInfo) (uid, gid uint32, isOther bool) { return 0, 0, false }

// InheritOwner does nothing, since files inherit their folder's rights here.
func InheritOwner(string) {}
