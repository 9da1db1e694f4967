package ghost

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/peer"
)

var (
	// ErrNotFound is returned for a file, revision, ref or package that does not exist. It is [fs.ErrNotExist].
	ErrNotFound = fs.ErrNotExist
	// ErrNoRoot is returned for a root that was not added, and for a path outside every root.
	ErrNoRoot = errors.New("not in a root folder")
	// ErrUntracked is returned by a write to a name that its root's glob does not match, or that editors use for
	// temporary files.
	ErrUntracked = errors.New("not tracked")
	// ErrBadName is returned for a name that leaves its root, is too long, is not UTF-8 or has control characters.
	ErrBadName = errors.New("bad name")
	// ErrStale is returned by a conditional write when the file has changed since it was read.
	ErrStale = errors.New("changed since it was read")
	// ErrInvalid is returned for a ref's name, or a tree for a branch, that cannot be taken.
	ErrInvalid = nog.ErrInvalid
	// ErrConflict is returned by [Manager.Publish] for a draft that contradicts the live tree.
	ErrConflict = errors.New("the draft conflicts with the live tree")
	// ErrBadTracks is returned for a tracks file that somebody has broken.
	ErrBadTracks = errors.New("the tracks cannot be read")
	// ErrReplica is returned by a write to a replica.
	ErrReplica = fmt.Errorf("this is a replica, which takes changes only from its origin: %w", syscall.EROFS)
	// ErrPruned is returned by [Manager.Follow] when changes may be missing from the log.
	ErrPruned = errors.New("the log has been pruned")
	// ErrExists is returned for a name that is taken.
	ErrExists = errors.New("exists already")
	// ErrBadToken is returned for a secret that is unknown, revoked or has run out.
	ErrBadToken = errors.New("the token is wrong or has been revoked")
	// ErrTooLarge is returned for content past [Config.MaxFileSize].
	ErrTooLarge = model.ErrTooLarge
	// ErrDamaged is returned when stored content is missing or fails its hash.
	ErrDamaged = model.ErrDamaged
	// ErrRunning is returned by [StartHost] when another daemon takes this project folder's edits.
	ErrRunning = peer.ErrTaken
)

func notFound(path string) error { return fmt.Errorf("%s: %w", path, ErrNotFound) }

// notFoundError is [ErrNotFound] in words of its own, for what is not a file.
type notFoundError string

func (e notFoundError) Error() string { return string(e) }
func (notFoundError) Unwrap() error   { return ErrNotFound }
