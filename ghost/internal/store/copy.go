package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
)

// The tables that make up a project, by the column that says whose a row is. Hosts go along so that their
// staged saves are sealed in the copy, where they count as dead.
var (
	projectTables = []string{"roots", "blobs", "notices", "tokens", "sessions", "hosts", "builds", "settings", "tickets", "refs", "nodes", "aliases"}
	treeTables    = append([]string{"files", "changes", "staged"}, indexTables...)
)

// ProjectNames returns the names of the database's projects, sorted.
func (db *DB) ProjectNames(ctx context.Context) (names []string, err error) {
	err = db.read(ctx, scope{}, func(tx *Tx) (err error) {
		names, err = all(tx, column[string], `SELECT name FROM projects ORDER BY name`)
		return err
	})
	return names, err
}

// Copy copies one snapshot of the named projects into another database, all of them or nothing.
func Copy(ctx context.Context, from, to *DB, names []string) error {
	defer from.BePatient()()
	return from.read(ctx, scope{}, func(source *Tx) error {
		return to.write(ctx, scope{}, true, func(target *Tx) error {
			for _, name := range names {
				if err := copyProject(source, target, name); err != nil {
					return fmt.Errorf("project %q: %w", name, err)
				}
			}
			return nil
		})
	})
}

func copyProject(source, target *Tx, name string) error {
	const find = `SELECT id FROM projects WHERE name = ?1`
	project, err := value[int64](source, find, name)
	if err != nil {
		return err
	} else if project == 0 {
		return ErrNoProject
	}
	if taken, err := value[int64](target, find, name); err != nil {
		return err
	} else if taken != 0 {
		return ErrProjectExists
	}
	copied, err := value[int64](target, `SELECT COALESCE(MAX(id), 0) + 1 FROM projects`)
	if err == nil {
		err = copyRows(source, target, "projects", "id", project, map[string]int64{"id": copied})
	}
	for i := 0; i < len(projectTables) && err == nil; i++ {
		err = copyRows(source, target, projectTables[i], "project", project, map[string]int64{"project": copied})
	}
	if err == nil {
		err = inlineObjects(source, target, project, copied)
	}
	if err != nil {
		return err
	}
	trees, err := all(source, column[int64], `SELECT id FROM trees WHERE project = ?1`, project)
	for i := 0; i < len(trees) && err == nil; i++ {
		var tree int64
		if tree, err = value[int64](target, `SELECT COALESCE(MAX(id), 0) + 1 FROM trees`); err == nil {
			err = copyRows(source, target, "trees", "id", trees[i], map[string]int64{"id": tree, "project": copied})
		}
		for j := 0; j < len(treeTables) && err == nil; j++ {
			err = copyRows(source, target, treeTables[j], "tree", trees[i], map[string]int64{"tree": tree})
		}
	}
	return err
}

// copyRows copies the rows of a table that have an ID in a column, and gives some columns new values.
func copyRows(source, target *Tx, table, owner string, id int64, renumbered map[string]int64) error {
	var (
		columns []string
		insert  string
	)
	return source.each(func(rows *sql.Rows) (err error) {
		if columns == nil {
			if columns, err = rows.Columns(); err != nil {
				return err
			}
			marks := make([]string, len(columns))
			for i := range marks {
				marks[i] = fmt.Sprint("?", i+1)
			}
			insert = fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(columns, ", "), strings.Join(marks, ", "))
		}
		values, targets := make([]any, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		for i, name := range columns {
			if number, ok := renumbered[name]; ok {
				values[i] = number
			}
		}
		return target.db.dialect.classify(target.exec(insert, values...))
	}, fmt.Sprintf("SELECT * FROM %s WHERE %s = ?1", table, owner), id)
}
