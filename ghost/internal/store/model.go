package store

import (
	"crypto/sha256"
	"database/sql/driver"
	"encoding/hex"
	"fmt"
	"strings"
	"time"
)

// Hash is the SHA-256 of some content. The zero Hash stands for no content at all.
type Hash [sha256.Size]byte

// String returns the hash in hexadecimal.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns the hash in hexadecimal.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(h)) {
		return fmt.Errorf("a hash has %d hexadecimal digits, not %d", hex.EncodedLen(len(h)), len(text))
	}
	_, err := hex.Decode(h[:], text)
	return err
}

// Value stores the zero Hash as NULL.
func (h Hash) Value() (driver.Value, error) {
	if h == (Hash{}) {
		return nil, nil
	}
	return h[:], nil
}

// Scan reads what Value stored.
func (h *Hash) Scan(src any) error {
	raw, ok := src.([]byte)
	if src != nil && (!ok || len(raw) != len(h)) {
		return fmt.Errorf("%w: a hash column holds something else", ErrDamaged)
	}
	*h = Hash{}
	copy(h[:], raw)
	return nil
}

// Blob names stored content. The zero Blob means that there is no file, which differs from an empty file.
type Blob struct {
	Hash Hash  `json:"sha256"`
	Size int64 `json:"size"`
}

// BlobOf returns the name that data has as a blob.
func BlobOf(data []byte) Blob { return Blob{sha256.Sum256(data), int64(len(data))} }

// Exists reports whether b names content.
func (b Blob) Exists() bool { return b.Hash != Hash{} }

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
	Absent Type = iota
	File
	Folder
	// Hidden marks a folder that was removed through a mount while it still holds sources on disk.
	Hidden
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

// Kind says where a change came from.
type Kind string

// The values are stored.
const (
	// Import takes over a source.
	Import Kind = "import"
	// Edit is a revision.
	Edit Kind = "edit"
	// Revert returns a file to its source on request.
	Revert Kind = "revert"
	// Meta changes a folder or a file's attributes, and no content.
	Meta Kind = "meta"
	// Leftover keeps a likely temporary that a crash left behind. It never was part of the live tree.
	Leftover Kind = "leftover"
)

// State says how far a revision has got on its way to the sources.
type State string

// The values are stored. Changes other than revisions have the empty State.
const (
	// Pending revisions are not in the sources yet.
	Pending State = "pending"
	// Synced revisions are listed in the sources.
	Synced State = "synced"
	// Retired revisions were synced, and then trimmed from the list in an up-to-date checkout.
	Retired State = "retired"
	// Reverted revisions were dropped before they were synced.
	Reverted State = "reverted"
	// Draft revisions were made on a branch, and go nowhere by themselves.
	Draft State = "draft"
)

// Change is an entry of the log. It holds the whole new state of its path.
type Change struct {
	Seq  int64
	ID   string
	Kind Kind
	Entry
	// Prev is the content that the change replaced.
	Prev   Blob
	Author string
	Time   time.Time
	State  State
	// Pruned says that only this record is left of the change, and maybe not its content.
	Pruned bool
}

// Event returns "created", "updated" or "deleted".
func (c Change) Event() string {
	switch {
	case c.Type == Absent:
		return "deleted"
	case !c.Prev.Exists():
		return "created"
	default:
		return "updated"
	}
}

// span returns the bounds between which the paths under a prefix sort. The prefix is empty or ends in a slash.
func span(prefix string) (from, to string) {
	if prefix == "" {
		return "", "\U0010FFFF\U0010FFFF"
	}
	return prefix, prefix[:len(prefix)-1] + "0"
}
