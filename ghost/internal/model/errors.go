package model

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

var (
	// ErrNotFound is returned for a file, revision, ref or package that does not exist.
	ErrNotFound = fs.ErrNotExist
	// ErrExists is returned for a name that is taken.
	ErrExists = errors.New("exists already")
	// ErrStale is returned by a conditional write when the file has changed since it was read.
	ErrStale = errors.New("changed since it was read")
	// ErrDamaged is returned when stored data is missing or fails its hash.
	ErrDamaged error = Failure{"the database is damaged", syscall.EIO}
	// ErrTooLarge is returned for content past the size limit.
	ErrTooLarge error = Failure{"file is too large", syscall.EFBIG}
)

// Failure is an error that unwraps to the errno that a mount answers with.
type Failure struct {
	Text  string
	Errno syscall.Errno
}

func (f Failure) Error() string { return f.Text }
func (f Failure) Unwrap() error { return f.Errno }

// TooLarge returns ErrTooLarge with the limit in its text.
func TooLarge(limit int64) error {
	return fmt.Errorf("%w: the limit is %d bytes (max_file_size in ghostfs.toml)", ErrTooLarge, limit)
}

// NoSuchFile returns ErrNotFound for a path.
func NoSuchFile(path string) error { return fmt.Errorf("%s: %w", path, ErrNotFound) }

// NotFound is ErrNotFound in words of its own, for what is not a file.
type NotFound string

func (e NotFound) Error() string { return string(e) }
func (NotFound) Unwrap() error   { return ErrNotFound }
