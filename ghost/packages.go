package ghost

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A package is a project as one of several in a database.

// publicSetting holds Config.Public as of the last reconciliation, for a server that has no ghostfs.toml of it.
const publicSetting = "public"

// PackageInfo describes one of a database's projects.
type PackageInfo struct {
	Name    string   `json:"name"`
	Roots   []string `json:"roots"`
	Public  []string `json:"public"`
	Files   int      `json:"files"`
	Pending int      `json:"pending"`
}

// Packages describes the projects in a database, by name. Of cfg only Dir and Database count.
func Packages(ctx context.Context, cfg Config) ([]PackageInfo, error) {
	cfg.Roots, cfg.GuessRoots = nil, false
	m, err := newManager(cfg)
	if err == nil {
		err = m.openExisting(ctx)
	}
	if err != nil {
		return nil, err
	}
	defer m.Close()
	names, err := m.db.ProjectNames(ctx)
	packages := []PackageInfo{}
	for _, name := range names {
		other, err := m.Package(ctx, name)
		if errors.Is(err, ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		info, err := current(ctx, other, other.describe)
		if err != nil {
			return nil, err
		}
		packages = append(packages, info)
	}
	return packages, err
}

func (m *Manager) describe(tx *store.Tx) (info PackageInfo, err error) {
	info = PackageInfo{Name: m.cfg.Name, Public: append([]string{}, m.cfg.Public...)}
	for _, root := range m.rootList() {
		info.Roots = append(info.Roots, root.Path)
	}
	if info.Pending, _, err = tx.Backlog(""); err == nil {
		info.Files, err = tx.CountFiles()
	}
	return info, err
}

// Package returns another project of the same database, or [ErrNotFound]. It has the roots and public globs of
// its last reconciliation, and no sources. It needs no closing, and is good until m is closed.
func (m *Manager) Package(ctx context.Context, name string) (*Manager, error) {
	if m.store != nil && name == m.cfg.Name && len(m.rootList()) > 0 {
		return m, nil
	}
	missing := fmt.Errorf("package %.100q: %w", name, ErrNotFound)
	if CheckName(name) != nil {
		return nil, missing
	}
	found, err := m.db.FindProject(ctx, name)
	if err != nil || found == nil {
		return nil, cmp.Or(err, missing)
	}
	cfg := Config{Dir: m.cfg.Dir, Database: m.cfg.Database, Logger: m.log, Name: name, MaxFileSize: m.cfg.MaxFileSize}
	other := &Manager{project: &project{cfg: cfg, log: m.log, sourceless: true}, db: m.db, store: found, peers: m.peers, close: func() error { return nil }}
	err = found.Read(ctx, func(tx *store.Tx) error {
		public, err := tx.Setting(publicSetting)
		if other.cfg.Public = strings.FieldsFunc(public, func(c rune) bool { return c == '\n' }); err == nil {
			other.roots, err = knownRoots(tx)
		}
		return err
	})
	if err != nil || len(other.roots) == 0 {
		return nil, cmp.Or(err, missing)
	}
	return other, nil
}

// CreatePackage adds a project that has no sources, and whose one root is its whole tree, or returns [ErrExists].
func (m *Manager) CreatePackage(ctx context.Context, name string) (*Manager, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	} else if m.cfg.Replica {
		return nil, ErrReplica
	}
	created, err := m.db.Project(ctx, name)
	if err != nil {
		return nil, err
	}
	err = created.WriteDurably(ctx, func(tx *store.Tx) error {
		if roots, err := tx.Roots(); err != nil || len(roots) > 0 || name == m.cfg.Name {
			return cmp.Or(err, fmt.Errorf("project %q %w", name, ErrExists))
		} else if err := tx.Set(store.CreatorSetting, m.store.UID); err != nil {
			return err
		}
		return tx.PutRoot(store.Root{Path: ".", Glob: "**/*"})
	})
	if err != nil {
		return nil, err
	}
	return m.Package(ctx, name)
}
