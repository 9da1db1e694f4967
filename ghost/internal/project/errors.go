package project

import "errors"

var (
	// ErrNoRoot is returned for a root that was not added, and for a path outside every root.
	ErrNoRoot = errors.New("not in a root folder")
	// ErrUntracked is returned for a name that its root's glob does not match, or that editors use for temporary files.
	ErrUntracked = errors.New("not tracked")
	// ErrBadName is returned for a name that leaves its root, is too long, is not UTF-8 or has control characters.
	ErrBadName = errors.New("bad name")
)
