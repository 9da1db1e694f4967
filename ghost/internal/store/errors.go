package store

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// The failures that a caller can do something about. Each unwraps to the errno that a mount answers with.
var (
	// ErrFull is returned when the database's disk has no room.
	ErrFull error = model.Failure{Text: "the database's disk is full", Errno: syscall.ENOSPC}
	// ErrBusy is returned when another process holds the database's write lock for longer than we wait.
	ErrBusy error = model.Failure{Text: "the database is locked by another process", Errno: syscall.EBUSY}
	// ErrReadOnly is returned by a write to a database that takes none.
	ErrReadOnly error = model.Failure{Text: "the database is read-only", Errno: syscall.EROFS}
	// ErrDown is returned when the database's server cannot be reached. A commit that fails so may have happened.
	ErrDown error = model.Failure{Text: "the database does not answer", Errno: syscall.EIO}
	// ErrStandby is an ErrDown for a PostgreSQL server that takes no writes because it follows another.
	ErrStandby = fmt.Errorf("%w: the server is a standby; name the primary, or list all hosts in the URL", ErrDown)
	// ErrMisplaced is returned by a write when the database is not the one that was opened any more.
	ErrMisplaced error = model.Failure{Text: "saves are refused", Errno: syscall.EROFS}

	// ErrEmpty is returned by OpenExisting for a database without our tables.
	ErrEmpty = errors.New("ghostfs has never used it")
	// ErrForeign is returned by Open for a file that ghostfs did not make.
	ErrForeign = errors.New("not a ghostfs database")
	// ErrNewer is returned by Open for a schema from a later release.
	ErrNewer = errors.New("made by a newer ghostfs")
	// ErrNoProject is returned for a project that the database does not have.
	ErrNoProject = errors.New("the database has no such project")
	// ErrProjectExists is returned by Copy and Rename for a project that the target has.
	ErrProjectExists = errors.New("the database has a project of that name already")
	// ErrClosed is returned by any use after Close.
	ErrClosed = errors.New("the database is closed")
)
