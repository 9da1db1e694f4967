package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// NoticeWrittenBack tells that the database had been deleted, and was written back. Its Detail is the time.
const NoticeWrittenBack = "written-back"

// errOutdated says that a connection is to files which have been succeeded.
var errOutdated = errors.New("the database has been written back")

// mend sees to it that the database's name leads to what this process has open, or returns ErrMisplaced.
func (s *sqlite) mend() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checked.Store(time.Now().UnixNano())
	t := s.tenure.Load()
	if t == nil {
		return nil
	}
	if t.ended == nil && !s.isInPlace() {
		// A checkpoint uses the anchor, and must not reach a file that has been overwritten.
		s.checkpointing.Lock()
		err := s.examine(t)
		if s.tenure.Load() != t {
			t.close()
		}
		s.checkpointing.Unlock()
		if err != nil && !errors.Is(err, ErrMisplaced) {
			err = fmt.Errorf("%w: %s was deleted or replaced, and cannot be written back yet: %s. Mend that before you stop the daemon",
				ErrMisplaced, s.path, s.classify(err).Error())
		}
		if err != nil {
			return err
		}
	}
	if t.ended != nil {
		s.keepAgain(t)
		return t.ended
	}
	return s.relock()
}

// examine deals with files that are not in place. Processes that have the same ones open take turns.
func (s *sqlite) examine(t *tenure) (err error) {
	if t.overwritten, err = t.isOverwritten(); err != nil {
		return err
	}
	if t.overwritten {
		return s.end(t, "was overwritten with another file")
	}
	// The lock belongs to the descriptor, which all of this process shares.
	t.main.turn.Lock()
	defer t.main.turn.Unlock()
	for start := time.Now(); unix.Flock(int(t.main.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil; time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience/3 {
			return errors.New("another process is at it")
		}
	}
	defer unix.Flock(int(t.main.Fd()), unix.LOCK_UN) //nolint:errcheck // it ends with the descriptor too
	// A write looks at the files once it has the lock. So after this one, nobody writes to them any more.
	if _, err := t.anchor.ExecContext(context.Background(), `BEGIN IMMEDIATE; ROLLBACK`); err != nil {
		return err
	}
	last, err := stampOf(context.Background(), t.anchor)
	if err != nil {
		return err
	}
	return s.respond(t, last)
}

// respond does what the fate of the files calls for. last is their stamp.
func (s *sqlite) respond(t *tenure, last stamp) error {
	there := idAt(s.path)
	place, isDeleted := t.main.place()
	switch {
	case there == t.main.id, there == fileID{} && isDeleted:
		if err := s.writeBack(t, last+successorStep); err != nil {
			return err
		}
		return s.succeed()
	case s.holdsSuccessor(last):
		return s.succeed()
	case isDeleted && len(s.locks) == 0:
		return s.end(t, "was replaced by another file")
	case isDeleted:
		if err := t.keepAs(s.path + displacedMark + fileTime()); err != nil {
			return err
		}
		return s.end(t, "was replaced by another file. What it held is kept as "+t.kept)
	}
	// The log may have stayed behind, so all of it goes into the file.
	var busy int
	err := t.anchor.QueryRowContext(context.Background(), `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, new(int), new(int))
	if err != nil || busy != 0 {
		return cmp.Or(err, ErrBusy)
	}
	if there != (fileID{}) {
		return s.end(t, "was replaced by another file. What it held is now "+place)
	}
	return fmt.Errorf("%w: %s was moved to %s. Move it back, or start the daemon again with --db", ErrMisplaced, s.path, place)
}

// end gives the database's name up to another file, which must not be paired with our log.
func (s *sqlite) end(t *tenure, what string) error {
	now := filesAt(s.path)
	if now.log == t.files.log {
		_ = os.Remove(s.path + "-wal") // whoever may not remove it has not written to it either
	}
	if now.index == t.files.index {
		_ = os.Remove(s.path + "-shm")
	}
	for _, lock := range s.locks {
		lock.Close()
	}
	t.ended = fmt.Errorf("%w: %s %s. Start the daemon again to go on with the new one", ErrMisplaced, s.path, what)
	s.unreadable.Store(t.overwritten)
	return t.ended
}

func (s *sqlite) holdsSuccessor(last stamp) bool {
	other, err := holdMain(s.path)
	if err != nil {
		return false
	}
	defer other.release()
	found, err := other.stamp()
	return err == nil && found.follows(last+successorStep)
}

func (s *sqlite) writeBack(t *tenure, next stamp) error {
	if err := s.makeFolder(t.main.stat()); err != nil {
		return err
	}
	changes := next.statement() + fmt.Sprintf(`; INSERT OR REPLACE INTO notices SELECT id, '', '%s', '', '%s' FROM projects`,
		NoticeWrittenBack, time.Now().UTC().Format(time.RFC3339))
	return t.copyTo(s.path, changes, func(partial string) error {
		there := idAt(s.path)
		if there != t.main.id && there != (fileID{}) {
			return errors.New("another file has taken its place")
		}
		for _, ending := range []string{"-wal", "-shm"} {
			if err := os.Remove(s.path + ending); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		if there == t.main.id {
			return os.Rename(partial, s.path)
		}
		return renameToFree(partial, s.path)
	})
}

func (s *sqlite) makeFolder(owner unix.Stat_t) error {
	dir := filepath.Dir(s.path)
	if idAt(dir) != (fileID{}) {
		return nil
	}
	err := model.MakeIgnoredFolder(dir)
	_ = os.Chown(dir, int(owner.Uid), int(owner.Gid)) // only root can, and only root needs to
	return err
}

// succeed turns to the files that have the database's name now. Each connection follows at its next transaction.
func (s *sqlite) succeed() error {
	next, err := s.takeTenure()
	if err != nil {
		return err
	}
	s.tenure.Store(next)
	s.generation.Add(1)
	s.lockFile = fileID{}
	return nil
}

// relock takes the locks of this process's hosts again, if the file that had them is gone.
func (s *sqlite) relock() error {
	if len(s.locks) == 0 || s.lockFile != (fileID{}) && s.lockFile == idAt(s.path+"-lock") {
		return nil
	}
	for host, old := range s.locks {
		old.Close()
		lock, err := lockAs(s.path, host, s.tenure.Load().files)
		if err != nil {
			return err
		}
		s.locks[host] = lock
	}
	s.lockFile = idAt(s.path + "-lock")
	s.relocked.Store(true)
	return nil
}
