package store

import (
	"context"
	"database/sql"
	"math/rand/v2"
)

// NoTree, as the Seq of a Pointer, says that it has no tree of files whose saves it would follow.
const NoTree = -1

// Pointer is a row of the refs table.
type Pointer struct {
	Name string
	// Snapshot is the last commit that is there to stay. Working, if not empty, is the one that saves amend.
	Snapshot, Working string
	// Seq is the last change of the branch's tree that those commits hold.
	Seq int64
}

func scanPointer(rows *sql.Rows) (p Pointer, err error) {
	err = rows.Scan(&p.Name, &p.Snapshot, &p.Working, &p.Seq)
	return p, err
}

const selectPointers = `SELECT name, sealed, staging, seq FROM refs WHERE project = ?1 `

// Pointers returns the project's refs, by name.
func (tx *Tx) Pointers() ([]Pointer, error) {
	return all(tx, scanPointer, selectPointers+`ORDER BY name`, tx.project)
}

// Pointer returns a ref, which has no name if there is none.
func (tx *Tx) Pointer(name string) (Pointer, error) {
	return one(tx, scanPointer, selectPointers+`AND name = ?2`, tx.project, name)
}

// PutPointer sets a ref.
func (tx *Tx) PutPointer(p Pointer) error {
	return tx.exec(`INSERT INTO refs (project, name, sealed, staging, seq) VALUES (?1, ?2, ?3, ?4, ?5)
		ON CONFLICT (project, name) DO UPDATE SET sealed = excluded.sealed, staging = excluded.staging, seq = excluded.seq`,
		tx.project, p.Name, p.Snapshot, p.Working, p.Seq)
}

// DeletePointer removes a ref.
func (tx *Tx) DeletePointer(name string) error {
	return tx.exec(`DELETE FROM refs WHERE project = ?1 AND name = ?2`, tx.project, name)
}

const findTree = `SELECT id FROM trees WHERE project = ?1 AND branch = ?2`

// AddTree gives a branch an empty tree, unless it has one. The row of a tree is never removed, so that its
// number and sequence numbers are never given out twice.
func (tx *Tx) AddTree(branch string) error {
	if tree, err := value[int64](tx, findTree, tx.project, branch); err != nil || tree != 0 {
		return err
	}
	// Other projects write meanwhile, so the next number is not ours to take.
	return tx.exec(`INSERT INTO trees (id, project, branch, head) VALUES (?1, ?2, ?3, 0)`, 1<<20+rand.Int64N(1<<46), tx.project, branch)
}

// ClearTree removes the tree's files and log.
func (tx *Tx) ClearTree() error {
	for _, table := range treeTables {
		if err := tx.exec(`DELETE FROM `+table+` WHERE tree = ?1`, tx.tree); err != nil {
			return err
		}
	}
	return tx.exec(`UPDATE trees SET epoch = epoch + 1 WHERE id = ?1`, tx.tree)
}

// On runs fn with the transaction turned to a branch's tree.
func (tx *Tx) On(branch string, fn func() error) (err error) {
	outer := tx.scope
	if branch == outer.branch {
		return fn()
	} else if err := tx.storeHead(); err != nil {
		return err
	}
	defer func() { tx.scope, tx.head = outer, 0 }()
	if tx.tree, err = value[int64](tx, findTree, tx.project, branch); err != nil {
		return err
	}
	tx.branch = branch
	if err := fn(); err != nil {
		return err
	}
	return tx.storeHead()
}

// Branch returns the name of the tree that the transaction speaks of.
func (tx *Tx) Branch() string { return tx.branch }

// OnBranch returns the project as seen from a branch that has a tree.
func (p *Project) OnBranch(ctx context.Context, branch string) (*Project, error) {
	other := *p
	other.branch = branch
	return &other, p.Read(ctx, func(tx *Tx) (err error) {
		other.tree, err = value[int64](tx, findTree, tx.project, branch)
		return err
	})
}
