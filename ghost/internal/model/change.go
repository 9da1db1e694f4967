package model

import (
	"regexp"
	"time"
)

// Kind says where a change came from.
type Kind string

// The values are stored.
const (
	// KindImport takes over a source.
	KindImport Kind = "import"
	// KindEdit is a revision.
	KindEdit Kind = "edit"
	// KindRevert returns a file to its source on request.
	KindRevert Kind = "revert"
	// KindMeta changes a folder or a file's attributes, and no content.
	KindMeta Kind = "meta"
	// KindLeftover keeps a likely temporary that a crash left behind. It never was part of the live tree.
	KindLeftover Kind = "leftover"
)

// State says how far a revision has got on its way to the sources.
type State string

// The values are stored. Changes other than revisions have the empty State.
const (
	// StatePending revisions are not in the sources yet.
	StatePending State = "pending"
	// StateSynced revisions are listed in the sources.
	StateSynced State = "synced"
	// StateRetired revisions were synced, and then trimmed from the list in an up-to-date checkout.
	StateRetired State = "retired"
	// StateReverted revisions were dropped before they were synced.
	StateReverted State = "reverted"
	// StateDraft revisions were made on a branch, and go nowhere by themselves.
	StateDraft State = "draft"
	// StateFolded revisions turned out to be steps of another save, and are no versions of their file. The last
	// of them returns the file to what it was before the first.
	StateFolded State = "folded"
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
	case c.Type == TypeAbsent:
		return "deleted"
	case !c.Prev.Exists():
		return "created"
	default:
		return "updated"
	}
}

// validID matches the IDs that are safe as a line of a ledger, a file name and a word in a shell.
var validID = regexp.MustCompile(`^\w[\w.:-]{0,99}$`)

// IsValidID reports whether text can be the ID of a change.
func IsValidID(text string) bool { return validID.MatchString(text) }
