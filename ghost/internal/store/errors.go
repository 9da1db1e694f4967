package store

import (
	"errors"
	"fmt"
	"syscall"
)

// The failures that a caller can do something about. Each unwraps to the errno that a mount answers with.
var (
	// ErrFull is returned when the database's disk has no room.
	ErrFull error = failure{"the database's disk is full", syscall.ENOSPC}
	// ErrBusy is returned when another process holds the database's write lock for longer than we wait.
	ErrBusy error = failure{"the database is locked by another process", syscall.EBUSY}
	// ErrReadOnly is returned by a write to a database that takes none.
	ErrReadOnly error = failure{"the database is read-only", syscall.EROFS}
	// ErrDown is returned when the database's server cannot be reached. A commit that fails so may have happened.
	ErrDown error = failure{"the database does not answer", syscall.EIO}
	// ErrDamaged is returned when stored data is missing or fails its hash.
	ErrDamaged error = failure{"the database is damaged", syscall.EIO}
	// ErrTooLarge is returned for content past the size limit.
	ErrTooLarge error = failure{"file is too large", syscall.EFBIG}

	// ErrForeign is returned by Open for a file that ghostfs did not make.
	ErrForeign = errors.New("not a ghostfs database")
	// ErrNewer is returned by Open for a schema from a later release.
	ErrNewer = errors.New("made by a newer ghostfs")
	// ErrNoProject is returned for a project that the database does not have.
	ErrNoProject = errors.New("the database has no such project")
	// ErrProjectExists is returned by Copy for a project that the target has.
	ErrProjectExists = errors.New("the target has a project of that name already")
	// ErrClosed is returned by any use after Close.
	ErrClosed = errors.New("the database is closed")
)

// TooLarge returns ErrTooLarge with the limit in its text.
func TooLarge(limit int64) error {
	return fmt.Errorf("%w: the limit is %d bytes (max_file_size in ghostfs.toml)", ErrTooLarge, limit)
}

type failure struct {
	text  string
	errno syscall.Errno
}

func (f failure) Error() string { return f.text }
func (f failure) Unwrap() error { return f.errno }
