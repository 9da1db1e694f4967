package store

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"time"
)

// A staged save's ID is its host's ID followed by a counter of this many bits.
const counterBits = 40

// Staged is a save that is safe in the database, but not in the log yet.
type Staged struct {
	ID int64
	Entry
	Author string
	Time   time.Time
	// AttrOnly says that the content was not written, so it must not replace newer content from elsewhere.
	AttrOnly bool
	// Doubtful says that this looks like a step of a save rather than its end.
	Doubtful bool
}

// PutStaged adds a staged save, or amends the one with its ID.
func (tx *Tx) PutStaged(s *Staged) error {
	return tx.exec(`INSERT INTO staged (`+entryColumns+`, id, author, made_at, attr_only, doubtful, tree)
		VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)
		ON CONFLICT (id) DO UPDATE SET type = excluded.type, blob = excluded.blob, size = excluded.size,
			mode = excluded.mode, uid = excluded.uid, gid = excluded.gid, mtime = excluded.mtime,
			author = excluded.author, made_at = excluded.made_at, attr_only = excluded.attr_only, doubtful = excluded.doubtful`,
		s.values(s.ID, s.Author, s.Time.UnixNano(), s.AttrOnly, s.Doubtful, tx.tree)...)
}

// DeleteStaged removes a staged save, and reports whether it was still there.
func (tx *Tx) DeleteStaged(id int64) (bool, error) {
	n, err := tx.affect(`DELETE FROM staged WHERE id = ?1`, id)
	return n > 0, err
}

// StagedBy returns the saves that a host has staged, oldest first.
func (tx *Tx) StagedBy(host int64) ([]Staged, error) {
	return all(tx, func(rows *sql.Rows) (s Staged, err error) {
		var at int64
		err = rows.Scan(s.targets(&s.ID, &s.Author, &at, &s.AttrOnly, &s.Doubtful)...)
		s.Time = time.Unix(0, at).UTC()
		return s, err
	}, `SELECT `+entryColumns+`, id, author, made_at, attr_only, doubtful FROM staged
		WHERE id >= ?1 AND id < ?2 AND tree = ?3 ORDER BY id`, host<<counterBits, (host+1)<<counterBits, tx.tree)
}

// Host is a running daemon, or one that died without leaving.
type Host struct {
	ID int64
	// Socket is where it listens for commands from its own machine.
	Socket string
}

// FirstStagedID returns the lowest ID that the host may give a staged save.
func (h Host) FirstStagedID() int64 { return h.ID<<counterBits + 1 }

// Hosts returns the project's hosts.
func (tx *Tx) Hosts() ([]Host, error) {
	return all(tx, func(rows *sql.Rows) (h Host, err error) {
		err = rows.Scan(&h.ID, &h.Socket)
		return h, err
	}, `SELECT id, socket FROM hosts WHERE project = ?1 ORDER BY id`, tx.project)
}

// DeleteHost removes a host.
func (tx *Tx) DeleteHost(id int64) error { return tx.exec(`DELETE FROM hosts WHERE id = ?1`, id) }

// Join registers a host. It counts as alive until release is called or the process dies.
func (p *Project) Join(ctx context.Context, socket string) (host Host, release func(), err error) {
	for range 100 {
		host = Host{ID: 1 + rand.Int64N(1<<(62-counterBits)), Socket: socket}
		if release, err = p.Claim(ctx, host.ID); err != nil {
			return host, nil, err
		} else if release == nil {
			continue
		}
		var added int64
		err = p.Write(ctx, func(tx *Tx) (err error) {
			added, err = tx.affect(`INSERT INTO hosts (id, project, socket) VALUES (?1, ?2, ?3) ON CONFLICT DO NOTHING`,
				host.ID, tx.project, socket)
			return err
		})
		if err == nil && added == 1 {
			return host, release, nil
		}
		release()
		if err != nil {
			return host, nil, err
		}
	}
	return host, nil, errors.New("no free host ID")
}

// Claim takes a host's place. Release is nil if the host is alive.
func (p *Project) Claim(ctx context.Context, host int64) (release func(), err error) {
	return p.db.dialect.claim(ctx, host)
}
