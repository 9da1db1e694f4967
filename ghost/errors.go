//go:build linux

package ghost

import (
	"github.com/ghostfs/ghostfs/ghost/internal/access"
	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/peer"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tracks"
)

var (
	// ErrNotFound is returned for a file, revision, ref or package that does not exist. It is [fs.ErrNotExist].
	ErrNotFound = model.ErrNotFound
	// ErrNoRoot is returned for a root that was not added, and for a path outside every root.
	ErrNoRoot = project.ErrNoRoot
	// ErrUntracked is returned by a write to a name that its root's glob does not match, or that editors use for
	// temporary files.
	ErrUntracked = project.ErrUntracked
	// ErrBadName is returned for a name that leaves its root, is too long, is not UTF-8 or has control characters.
	ErrBadName = project.ErrBadName
	// ErrStale is returned by a conditional write when the file has changed since it was read.
	ErrStale = model.ErrStale
	// ErrInvalid is returned for a ref's name, or a tree for a branch, that cannot be taken.
	ErrInvalid = nog.ErrInvalid
	// ErrConflict is returned by [Manager.Publish] for a draft that contradicts the live tree.
	ErrConflict = branch.ErrConflict
	// ErrBlocked is returned by [Manager.Deploy] for a build that conflicts with pending edits.
	ErrBlocked = reconcile.ErrBlocked
	// ErrBadTracks is returned for a tracks file that somebody has broken.
	ErrBadTracks = tracks.ErrBadTracks
	// ErrReplica is returned by a write to a replica.
	ErrReplica = live.ErrReplica
	// ErrPruned is returned by [Manager.Follow] when changes may be missing from the log.
	ErrPruned = live.ErrPruned
	// ErrExists is returned for a name that is taken.
	ErrExists = model.ErrExists
	// ErrBadToken is returned for a secret that is unknown, revoked or has run out.
	ErrBadToken = access.ErrBadToken
	// ErrTooLarge is returned for content past [Config.MaxFileSize].
	ErrTooLarge = model.ErrTooLarge
	// ErrDamaged is returned when stored content is missing or fails its hash.
	ErrDamaged = model.ErrDamaged
	// ErrNoDatabase is returned for a database that has to exist, and that ghostfs has never used.
	ErrNoDatabase = live.ErrNoDatabase
	// ErrDown is returned when the database's server cannot be reached, and ErrStandby, which is one, when that is a standby.
	ErrDown, ErrStandby = store.ErrDown, store.ErrStandby
	// ErrMisplaced is returned by a write when the database has been moved or replaced since it was opened.
	ErrMisplaced = store.ErrMisplaced
	// ErrRunning is returned by [StartHost] when another daemon takes this project folder's edits.
	ErrRunning = peer.ErrTaken
)
