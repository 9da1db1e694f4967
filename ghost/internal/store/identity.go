package store

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
)

// The settings that say whose a project is.
const (
	// IDSetting holds the id in its ghostfs.toml.
	IDSetting = "id"
	// FolderSetting holds the path of the folder that was last reconciled with it.
	FolderSetting = "folder"
)

// Origin is what can show that a project in the database has come from a project folder.
type Origin struct {
	ID, Dir, Place string
	// OwnsDatabase says that the database is the folder's default one.
	OwnsDatabase bool
}

// OtherName is a project under another name.
type OtherName struct {
	Name    string
	Pending int
}

// OtherNames returns the projects that have come from an origin, other than the one with that name.
func (db *DB) OtherNames(ctx context.Context, name string, from Origin) (others []OtherName, err error) {
	err = db.read(ctx, scope{}, func(tx *Tx) (err error) {
		// The signs are the id, the path, being the first project in the folder's own database, and the place. Containers
		// have unrelated projects at the same path, so that counts only where no id says otherwise.
		others, err = all(tx, func(rows *sql.Rows) (a OtherName, err error) {
			err = rows.Scan(&a.Name, &a.Pending)
			return a, err
		}, `SELECT p.name, (SELECT COUNT(*) FROM changes c WHERE c.tree = t.id AND c.state = 'pending')
			FROM projects p JOIN trees t ON t.project = p.id AND t.branch = ?1
			LEFT JOIN settings i ON i.project = p.id AND i.name = ?2 LEFT JOIN settings f ON f.project = p.id AND f.name = ?3
			WHERE p.name <> ?4 AND (
				i.value = ?5
				OR (f.value = ?6 AND (i.value IS NULL OR ?5 = ''))
				OR (?7 AND p.id = (SELECT MIN(id) FROM projects))
				OR (COALESCE(f.value, ?6) = ?6 AND EXISTS (SELECT 1 FROM places l WHERE l.project = p.id AND l.place = ?8))
			) ORDER BY p.name`,
			LiveBranch, IDSetting, FolderSetting, name, from.ID, from.Dir, from.OwnsDatabase, from.Place)
		return err
	})
	return others, err
}

// KnowsPlace reports whether a project folder has been reconciled with the project.
func (tx *Tx) KnowsPlace(place string) (bool, error) {
	return value[bool](tx, `SELECT EXISTS (SELECT 1 FROM places WHERE project = ?1 AND place = ?2)`, tx.project, place)
}

// Rename gives the project another name, or returns ErrProjectExists.
func (tx *Tx) Rename(name string) error {
	if taken, err := value[bool](tx, `SELECT EXISTS (SELECT 1 FROM projects WHERE name = ?1)`, name); err != nil || taken {
		return cmp.Or(err, ErrProjectExists)
	}
	return tx.exec(`UPDATE projects SET name = ?1 WHERE id = ?2`, name, tx.project)
}

// CheckSame returns ErrMisplaced if the database has been restored to one without the project or draft, whose rows' numbers may
// be another's by now. All writes are refused until it finds the project again.
func (p *Project) CheckSame(tx *Tx) error {
	uid, err := value[string](tx, `SELECT p.uid FROM projects p JOIN trees t ON t.project = p.id WHERE p.id = ?1 AND t.id = ?2`, p.project, p.tree)
	if err != nil {
		return err
	}
	if uid == p.UID {
		p.db.refused.Store(nil)
		return nil
	}
	missing := "project"
	if p.branch != LiveBranch {
		missing = "draft"
	}
	err = fmt.Errorf("%w: the database has been replaced by one without this %s. Bring the right one back, or start the daemon again", ErrMisplaced, missing)
	p.db.refused.Store(&err)
	return err
}
