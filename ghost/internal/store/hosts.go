package store

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Host is a running daemon, or one that died without leaving.
type Host struct {
	ID int64
	// Socket is where it listens for commands from its own machine.
	Socket string
	// Place tells its project folder from all others, on any machine.
	Place string
	// Branch is the tree that it shows, and stages saves for.
	Branch string
	Alive  bool
}

// FirstStagedID returns the lowest ID that the host may give a staged save.
func (h Host) FirstStagedID() int64 { return h.ID<<counterBits + 1 }

// Hosts returns the project's hosts.
func (tx *Tx) Hosts() ([]Host, error) {
	hosts, err := all(tx, func(rows *sql.Rows) (h Host, err error) {
		err = rows.Scan(&h.ID, &h.Socket, &h.Place, &h.Branch)
		return h, err
	}, `SELECT id, socket, place, branch FROM hosts WHERE project = ?1 ORDER BY id`, tx.project)
	for i := 0; i < len(hosts) && err == nil; i++ {
		hosts[i].Alive, err = tx.db.dialect.isAlive(tx, hosts[i].ID)
	}
	return hosts, err
}

// AddHost registers a host, and reports false if there is one with its ID.
func (tx *Tx) AddHost(h Host) (bool, error) {
	added, err := tx.affect(`INSERT INTO hosts (id, project, socket, place, branch) VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO NOTHING`,
		h.ID, tx.project, h.Socket, h.Place, h.Branch)
	return added > 0, err
}

// BranchOf returns a host's branch, which is empty if there is no such host.
func (tx *Tx) BranchOf(host int64) (string, error) {
	return value[string](tx, `SELECT branch FROM hosts WHERE id = ?1`, host)
}

// DeleteHost removes a host.
func (tx *Tx) DeleteHost(id int64) error { return tx.exec(`DELETE FROM hosts WHERE id = ?1`, id) }

// Join gives a host its ID and registers it. It counts as alive until leave is called, the process dies or,
// for as long as that lasts, it loses its connection. changed is called when the database tells of a change.
func (p *Project) Join(ctx context.Context, host *Host, changed func()) (leave func(), err error) {
	for {
		var taken bool
		host.ID = 1 + rand.Int64N(1<<(62-counterBits))
		err := p.Read(ctx, func(tx *Tx) (err error) {
			taken, err = value[bool](tx, `SELECT EXISTS (SELECT 1 FROM hosts WHERE id = ?1)`, host.ID)
			return err
		})
		if err != nil {
			return nil, err
		} else if !taken {
			break
		}
	}
	if leave, err = p.db.dialect.attend(ctx, p.project, host.ID, changed); err != nil {
		return nil, err
	}
	err = p.Write(ctx, func(tx *Tx) error {
		if _, err := tx.AddHost(*host); err != nil {
			return err
		}
		return p.db.dialect.enrol(tx)
	})
	if err != nil {
		leave()
		return nil, err
	}
	return leave, nil
}

// keptBuilds is how many builds of a root are remembered, besides those that project folders have.
const keptBuilds = 200

// BuildNumber returns the rank of a root's build among those reconciled, or zero for one that is new.
func (tx *Tx) BuildNumber(root string, build model.Hash) (int64, error) {
	return value[int64](tx, `SELECT number FROM builds WHERE project = ?1 AND root = ?2 AND build = ?3`, tx.project, root, build)
}

// NewestBuild returns the highest number that a build of the root has.
func (tx *Tx) NewestBuild(root string) (int64, error) {
	return value[int64](tx, `SELECT COALESCE(MAX(number), 0) FROM builds WHERE project = ?1 AND root = ?2`, tx.project, root)
}

// AdoptBuild makes a build the root's newest.
func (tx *Tx) AdoptBuild(root string, build model.Hash) error {
	newest, err := tx.NewestBuild(root)
	if err == nil {
		err = tx.exec(`INSERT INTO builds (project, root, build, number) VALUES (?1, ?2, ?3, ?4)
			ON CONFLICT (project, root, build) DO UPDATE SET number = excluded.number WHERE builds.number < excluded.number - 1`,
			tx.project, root, build, newest+1)
	}
	if err != nil {
		return err
	}
	return tx.exec(`DELETE FROM builds WHERE project = ?1 AND root = ?2 AND number < ?3
		AND build NOT IN (SELECT build FROM places WHERE project = ?1 AND root = ?2)`, tx.project, root, newest-keptBuilds)
}

// BuildAt returns the build of a root that a project folder had last, or the zero Hash.
func (tx *Tx) BuildAt(place, root string) (model.Hash, error) {
	return value[model.Hash](tx, `SELECT build FROM places WHERE project = ?1 AND place = ?2 AND root = ?3`, tx.project, place, root)
}

// PlaceBuild records which build of a root a project folder has, and forgets folders that are long gone.
func (tx *Tx) PlaceBuild(place, root string, build model.Hash) error {
	err := tx.exec(`DELETE FROM places WHERE project = ?1 AND seen_at < ?2 AND place NOT IN (SELECT place FROM hosts)`,
		tx.project, time.Now().AddDate(0, 0, -30).Unix())
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO places (project, place, root, build, seen_at) VALUES (?1, ?2, ?3, ?4, ?5)
		ON CONFLICT (project, place, root) DO UPDATE SET build = excluded.build, seen_at = excluded.seen_at`,
		tx.project, place, root, build, time.Now().Unix())
}

// RunningBuilds returns the numbers of the root's builds that living hosts have, leaving out those at one place.
func (tx *Tx) RunningBuilds(root, except string) (numbers []int64, err error) {
	hosts, err := tx.Hosts()
	for i := 0; i < len(hosts) && err == nil; i++ {
		if !hosts[i].Alive || hosts[i].Place == except {
			continue
		}
		var number int64
		number, err = value[int64](tx, `SELECT b.number FROM places p JOIN builds b USING (project, root, build)
			WHERE p.project = ?1 AND p.place = ?2 AND p.root = ?3`, tx.project, hosts[i].Place, root)
		if number != 0 {
			numbers = append(numbers, number)
		}
	}
	return numbers, err
}

// RankBuild gives a build a number that another has already.
func (tx *Tx) RankBuild(root string, build model.Hash, number int64) error {
	return tx.exec(`INSERT INTO builds (project, root, build, number) VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO NOTHING`, tx.project, root, build, number)
}
