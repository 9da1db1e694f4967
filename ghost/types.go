package ghost

import "github.com/ghostfs/ghostfs/ghost/internal/model"

type (
	// Hash is the SHA-256 of some content.
	Hash = model.Hash
	// Blob names stored content by its Hash and Size. The zero Blob means that there is no file.
	Blob = model.Blob
	// Attr holds a file's or folder's Mode, UID, GID and MTime (in Unix nanoseconds).
	Attr = model.Attr
	// Entry is the state of one Path: its Type, Blob and Attr. A folder's path ends in a slash.
	Entry = model.Entry
	// Type says what is at a path.
	Type = model.Type
	// Change is an entry of the log: its Seq, ID, Kind, Author, Time and State, the new Entry of its path,
	// and the content Prev that this replaced.
	Change = model.Change
	// Kind says where a change came from.
	Kind = model.Kind
	// State says how far a revision has got on its way to the sources. Other changes have the empty State.
	State = model.State
)

// The types of an Entry. Most folders have no entry, and exist because files are in them.
const (
	TypeAbsent = model.TypeAbsent
	TypeFile   = model.TypeFile
	TypeFolder = model.TypeFolder
	// TypeHidden marks a folder that was removed through a mount while it still holds sources on disk.
	TypeHidden = model.TypeHidden
)

// The kinds of a Change.
const (
	// KindImport takes over a source.
	KindImport = model.KindImport
	// KindEdit is a revision.
	KindEdit = model.KindEdit
	// KindRevert returns a file to its source on request.
	KindRevert = model.KindRevert
	// KindMeta changes a folder or a file's attributes, and no content.
	KindMeta = model.KindMeta
	// KindLeftover keeps a likely temporary that a crash left behind. It never was live.
	KindLeftover = model.KindLeftover
)

// The states of a revision.
const (
	// StatePending revisions are not in the sources yet.
	StatePending = model.StatePending
	// StateSynced revisions are listed in the sources.
	StateSynced = model.StateSynced
	// StateRetired revisions were synced, and then trimmed from the list in an up-to-date checkout.
	StateRetired = model.StateRetired
	// StateReverted revisions were dropped before they were synced.
	StateReverted = model.StateReverted
	// StateDraft revisions were made on a branch. Publishing it makes pending ones.
	StateDraft = model.StateDraft
	// StateFolded revisions turned out to be steps of another save, and have left the history. A view that follows
	// the log meets one more of them, which returns the file to what it was before the first.
	StateFolded = model.StateFolded
)

// NoOwner, as a UID or GID, stands for the owner of the root folder on whichever machine shows the file.
const NoOwner = model.NoOwner
