package store

import "database/sql"

// Notice is one item of the lasting alert.
type Notice struct {
	Root, Kind, Path, Detail string
}

// Notices returns the project's notices, by root, kind and path.
func (tx *Tx) Notices() ([]Notice, error) {
	return all(tx, func(rows *sql.Rows) (n Notice, err error) {
		err = rows.Scan(&n.Root, &n.Kind, &n.Path, &n.Detail)
		return n, err
	}, `SELECT root, kind, path, detail FROM notices WHERE project = ?1 ORDER BY root, kind, path`, tx.project)
}

// PutNotice adds a notice, or replaces the detail of its like.
func (tx *Tx) PutNotice(n Notice) error {
	return tx.exec(`INSERT INTO notices (project, root, kind, path, detail) VALUES (?1, ?2, ?3, ?4, ?5)
		ON CONFLICT (project, root, kind, path) DO UPDATE SET detail = excluded.detail`,
		tx.project, n.Root, n.Kind, n.Path, n.Detail)
}

// DeleteNotice removes a notice.
func (tx *Tx) DeleteNotice(n Notice) error {
	return tx.exec(`DELETE FROM notices WHERE project = ?1 AND root = ?2 AND kind = ?3 AND path = ?4`,
		tx.project, n.Root, n.Kind, n.Path)
}

// NoticeDetail returns the detail of the stored notice that is like n, which is empty if there is none.
func (tx *Tx) NoticeDetail(n Notice) (string, error) {
	return value[string](tx, `SELECT detail FROM notices WHERE project = ?1 AND root = ?2 AND kind = ?3 AND path = ?4`,
		tx.project, n.Root, n.Kind, n.Path)
}
