package store

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// SQLite goes on using files that have been deleted or replaced, and pairs whatever has the database's name with the
// write-ahead log beside it. So we keep track of which files our connections have open.

// fileID tells a file from all others that exist. It is zero for none.
type fileID struct{ dev, ino uint64 }

func idAt(path string) fileID {
	var st unix.Stat_t
	if unix.Stat(path, &st) != nil {
		return fileID{}
	}
	return fileID{st.Dev, st.Ino}
}

// fileSet is a database with its write-ahead log and the index of that.
type fileSet struct{ main, log, index fileID }

func filesAt(path string) fileSet {
	return fileSet{idAt(path), idAt(path + "-wal"), idAt(path + "-shm")}
}

// mainFile is a descriptor of a database that all of a process shares, since closing one drops every lock that
// SQLite holds on that file in the process.
type mainFile struct {
	*os.File
	id    fileID
	users int
	// turn is held by whoever mends the database.
	turn sync.Mutex
}

var mainFiles = struct {
	sync.Mutex
	open map[fileID]*mainFile
}{open: map[fileID]*mainFile{}}

func holdMain(path string) (*mainFile, error) {
	mainFiles.Lock()
	defer mainFiles.Unlock()
	id := idAt(path)
	f := mainFiles.open[id]
	if f == nil {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		f = &mainFile{File: file, id: id}
		mainFiles.open[id] = f
	}
	f.users++
	return f, nil
}

// release comes after the user's connections have been closed.
func (f *mainFile) release() {
	mainFiles.Lock()
	defer mainFiles.Unlock()
	if f.users--; f.users == 0 {
		delete(mainFiles.open, f.id)
		f.Close()
	}
}

func (f *mainFile) stat() (st unix.Stat_t) {
	_ = unix.Fstat(int(f.Fd()), &st) // it cannot fail on an open file
	return st
}

// stamp is SQLite's user_version. It tells a database from one that has been copied over it: it is random at first,
// and each daemon that starts counts it up.
type stamp uint32

const (
	stampOffset = 60
	// maxStarts is how many daemons may start between two looks at a stamp.
	maxStarts = 1 << 16
	// successorStep is added to the stamp of a database that is written back, so that others who have the old one
	// open can tell it from a backup.
	successorStep = 1 << 20
)

func (s stamp) follows(earlier stamp) bool { return s-earlier < maxStarts }

func (s stamp) statement() string { return fmt.Sprintf("PRAGMA user_version = %d", int32(s)) }

// stamp reads the file itself, which has a new stamp only after a checkpoint. It fails if the file has been cut short.
func (f *mainFile) stamp() (stamp, error) {
	var field [4]byte
	_, err := f.ReadAt(field[:], stampOffset)
	return stamp(binary.BigEndian.Uint32(field[:])), err
}

func stampOf(ctx context.Context, c *sql.Conn) (stamp, error) {
	var version int32
	err := c.QueryRowContext(ctx, `PRAGMA user_version`).Scan(&version)
	return stamp(version), err
}

// restamp counts the stamp up by a step.
func restamp(tx *Tx, step stamp) error {
	now, err := stampOf(tx.ctx, tx.conn.Conn)
	if err == nil {
		_, err = tx.conn.ExecContext(tx.ctx, (now + step).statement())
	}
	return err
}

// The file with the ending -lock has a locked byte for each daemon, at its ID. From tenants on, each also has a shared
// lock on a byte that stands for the files that it has open. Such locks belong to the descriptor, so they show within a
// process too.
const tenants = 1 << 40

func (f fileSet) tenancy() int64 {
	sum := fnv.New32()
	fmt.Fprint(sum, f.main.ino, f.log.ino, f.index.ino)
	return tenants + 1 + int64(sum.Sum32())
}

func lockAs(path string, host int64, files fileSet) (*os.File, error) {
	file, err := os.OpenFile(path+"-lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	var owner unix.Stat_t
	if os.Geteuid() == 0 && unix.Stat(path, &owner) == nil {
		_ = file.Chown(int(owner.Uid), int(owner.Gid)) // root must not lock the database's owner out
	}
	err = errors.Join(
		unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: host, Len: 1}),
		unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Start: files.tenancy(), Len: 1}))
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("lock %s: %w", file.Name(), err)
	}
	return file, nil
}

// isLocked reports whether a daemon has locked any of some bytes. A length of zero has no end.
func isLocked(path string, start, length int64) (bool, error) {
	file, err := os.Open(path + "-lock")
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer file.Close()
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: start, Len: length}
	err = unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &lock)
	return lock.Type != unix.F_UNLCK, err
}

// awaitTenants waits while a daemon has other files open than those at a path. It is about to write its own back, or
// to take its log out of the way.
func awaitTenants(path string) error {
	for start := time.Now(); time.Since(start) < patience/3; time.Sleep(20 * time.Millisecond) {
		here := filesAt(path).tenancy()
		// Whoever may not read the locks finds out more from opening the database.
		lower, _ := isLocked(path, tenants, here-tenants)
		above, _ := isLocked(path, here+1, 0)
		if !lower && !above {
			return nil
		}
	}
	return errors.New("it was deleted, moved or replaced under a daemon that still has it open; that daemon's log says more")
}

// place returns the file's path, if /proc tells it, and whether the name that it was opened by has been removed. A
// backup may have another hard link to it.
func (f *mainFile) place() (path string, isDeleted bool) {
	path, _ = os.Readlink(fmt.Sprintf("/proc/self/fd/%d", f.Fd()))
	return path, f.stat().Nlink == 0 || strings.HasSuffix(path, " (deleted)")
}
