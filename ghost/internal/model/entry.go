package model

import (
	"math"
	"strings"
)

// Attr holds what a file or folder has besides content.
type Attr struct {
	Mode     uint32 // the low twelve bits of st_mode
	UID, GID uint32
	MTime    int64 // Unix nanoseconds
}

// Type says what is at a path.
type Type uint8

// The values are stored.
const (
	TypeAbsent Type = iota
	TypeFile
	TypeFolder
	// TypeHidden marks a folder that was removed through a mount while it still holds sources on disk.
	TypeHidden
)

// Entry is the state of one path.
type Entry struct {
	// Path is relative to the project. That of a folder ends in a slash, so a file and a folder never share a row.
	Path string
	Type Type
	Blob Blob
	Attr
}

// IsFolder reports whether the entry speaks of a folder, also of an absent one.
func (e Entry) IsFolder() bool { return strings.HasSuffix(e.Path, "/") }

// IsPrivate reports whether some users may not read the file, or not list or enter the folder.
func (e Entry) IsPrivate() bool {
	if e.IsFolder() {
		return e.Type == TypeFolder && e.Mode&0o055 != 0o055
	}
	return e.Type == TypeFile && e.Mode&0o044 != 0o044
}

// Narrowed returns a mode without the rights that a private one denies to the group or to others.
func Narrowed(mode, private uint32) uint32 { return mode & (private | 0o7700) }

// Source is a version of a file on disk.
type Source struct {
	Hash Hash
	// Access holds the mode and owner as text; it is only ever compared.
	Access string
}

// Live is a row of the live tree.
type Live struct {
	Entry
	// Seq is the last change to the entry.
	Seq int64
	// Source is the last source that was known to equal the live content.
	Source Source
}

// NoOwner, as a UID or GID, stands for the owner of the root folder on whichever machine shows the file.
const NoOwner = math.MaxUint32

// NewFileAttr is for a file that is not made through a mount.
var NewFileAttr = Attr{Mode: 0o644, UID: NoOwner, GID: NoOwner}
