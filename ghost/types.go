package ghost

import "github.com/ghostfs/ghostfs/ghost/internal/store"

type (
	// Hash is the SHA-256 of some content.
	Hash = store.Hash
	// Blob names stored content by its Hash and Size. The zero Blob means that there is no file.
	Blob = store.Blob
	// Attr holds a file's or folder's Mode, UID, GID and MTime (in Unix nanoseconds).
	Attr = store.Attr
	// Entry is the state of one Path: its Type, Blob and Attr. A folder's path ends in a slash.
	Entry = store.Entry
	// Type says what is at a path.
	Type = store.Type
	// Change is an entry of the log: its Seq, ID, Kind, Author, Time and State, the new Entry of its path,
	// and the content Prev that this replaced.
	Change = store.Change
	// Kind says where a change came from.
	Kind = store.Kind
	// State says how far a revision has got on its way to the sources. Other changes have the empty State.
	State = store.State
)

// The types of an Entry. Most folders have no entry, and exist because files are in them.
const (
	TypeAbsent = store.Absent
	TypeFile   = store.File
	TypeFolder = store.Folder
	// TypeHidden marks a folder that was removed through a mount while it still holds sources on disk.
	TypeHidden = store.Hidden
)

// The kinds of a Change.
const (
	// KindImport takes over a source.
	KindImport = store.Import
	// KindEdit is a revision.
	KindEdit = store.Edit
	// KindRevert returns a file to its source on request.
	KindRevert = store.Revert
	// KindMeta changes a folder or a file's attributes, and no content.
	KindMeta = store.Meta
	// KindLeftover keeps a likely temporary that a crash left behind. It never was live.
	KindLeftover = store.Leftover
)

// The states of a revision.
const (
	// StatePending revisions are not in the sources yet.
	StatePending = store.Pending
	// StateSynced revisions are listed in the sources.
	StateSynced = store.Synced
	// StateRetired revisions were synced, and then trimmed from the list in an up-to-date checkout.
	StateRetired = store.Retired
	// StateReverted revisions were dropped before they were synced.
	StateReverted = store.Reverted
	// StateDraft revisions were made on a branch. Publishing it makes pending ones.
	StateDraft = store.Draft
)
