package store

import (
	"context"
	"database/sql"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/mattn/go-sqlite3"
)

// tenure is the files that a process has open as the database.
type tenure struct {
	files fileSet
	main  *mainFile
	// anchor keeps them within reach once they have lost their names. It also runs the checkpoints.
	anchor *sql.Conn
	// first is the stamp that SQLite showed at first, and last the one that the file itself had last.
	first stamp
	last  atomic.Uint32
	// ended says for good why the files are not the database any more. overwritten says that they hold another.
	// They change with sqlite.mu and sqlite.checkpointing held.
	ended       error
	overwritten bool
	// kept is where a copy was put when another file took their place.
	kept string
}

// abandoned holds connections that must never be closed, not even by the garbage collector: the last one to close
// writes its log into the file, whatever that holds by then.
var abandoned sync.Map

func (s *sqlite) takeTenure() (_ *tenure, err error) {
	t := &tenure{}
	if t.main, err = holdMain(s.path); err != nil {
		return nil, err
	}
	last, err := t.main.stamp()
	if err == nil {
		t.last.Store(uint32(last))
		t.anchor, err = s.pool.Conn(context.Background())
	}
	if err == nil {
		t.first, err = stampOf(context.Background(), t.anchor)
	}
	if err != nil {
		t.close()
		return nil, err
	}
	t.files = filesAt(s.path)
	t.files.main = t.main.id
	return t, nil
}

func (t *tenure) close() {
	if t.ended == nil && t.anchor != nil {
		t.overwritten, _ = t.isOverwritten() // what cannot be read is not known to be another's
	}
	if t.overwritten {
		abandoned.Store(t, true)
		return
	}
	if t.anchor != nil {
		t.anchor.Close()
	}
	t.main.release()
}

func (t *tenure) isOverwritten() (bool, error) {
	last := stamp(t.last.Load())
	now, err := t.main.stamp()
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	isOurs := err == nil && (now.follows(last) || last == 0 && now.follows(t.first))
	if isOurs {
		t.last.CompareAndSwap(uint32(last), uint32(now))
	}
	return !isOurs, nil
}

// isInPlace reports whether the database's name still leads to what this process has open.
func (s *sqlite) isInPlace() bool {
	t := s.tenure.Load()
	if t == nil {
		return true
	}
	isOverwritten, err := t.isOverwritten()
	return err == nil && !isOverwritten && filesAt(s.path) == t.files
}

// copyTo writes the whole database, with some statements run on it, to a partial file, which install renames to path.
func (t *tenure) copyTo(path, statements string, install func(partial string) error) error {
	scratch, err := os.MkdirTemp(filepath.Dir(path), ".ghost-backup-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	partial := filepath.Join(scratch, "partial.db")
	opened, err := (&sqlite3.SQLiteDriver{}).Open(dataSource(partial) + "&_sync=FULL")
	if err != nil {
		return err
	}
	target := opened.(*sqlite3.SQLiteConn)
	err = t.anchor.Raw(func(source any) error {
		backup, err := target.Backup("main", source.(*sqlite3.SQLiteConn), "main")
		if err != nil {
			return err
		}
		done, err := backup.Step(-1)
		if err == nil && !done {
			err = ErrBusy
		}
		return errors.Join(err, backup.Finish())
	})
	if err == nil {
		_, err = target.Exec(statements+`; PRAGMA wal_checkpoint(TRUNCATE)`, nil)
	}
	if err = errors.Join(err, target.Close()); err != nil {
		return err
	}
	like := t.main.stat()
	_ = os.Chown(partial, int(like.Uid), int(like.Gid)) // only root can, and only root needs to
	if err := os.Chmod(partial, fs.FileMode(like.Mode).Perm()); err != nil {
		return err
	}
	if err := install(partial); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
