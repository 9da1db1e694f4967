//go:build linux

package ghost

import (
	"context"
	"errors"

	"github.com/ghostfs/ghostfs/ghost/internal/host"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A package is a project as one of several in a database.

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
	m, err := connect(ctx, cfg, (*live.Project).ConnectExisting)
	if err != nil {
		return nil, err
	}
	defer m.Close()
	names, err := m.live.DB.ProjectNames(ctx)
	if err != nil {
		return nil, err
	}
	packages := []PackageInfo{}
	for _, name := range names {
		other, err := m.Package(ctx, name)
		if errors.Is(err, ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		info, err := live.Current(ctx, other.live, other.describe)
		if err != nil {
			return nil, err
		}
		packages = append(packages, info)
	}
	return packages, nil
}

func (m *Manager) describe(tx *store.Tx) (info PackageInfo, err error) {
	info = PackageInfo{Name: m.live.Config.Name, Public: append([]string{}, m.live.Config.Public...)}
	for _, root := range m.live.Roots() {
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
	if m.live.Store != nil && name == m.live.Config.Name && len(m.live.Roots()) > 0 {
		return m, nil
	}
	sibling, err := m.live.Sibling(ctx, name)
	// An FPM package answers to its own name and to the default one, whichever the database has.
	if errors.Is(err, ErrNotFound) && m.live.Store != nil && m.live.PackageName != "" && (name == m.live.PackageName || name == project.DefaultName) {
		return m, nil
	}
	if err != nil {
		return nil, err
	}
	if _, err := host.FindPeers(sibling); err != nil {
		return nil, err
	}
	return newManager(sibling, func() error { return nil }), nil
}

// CreatePackage adds a project that has no sources, and whose one root is its whole tree, or returns [ErrExists].
func (m *Manager) CreatePackage(ctx context.Context, name string) (*Manager, error) {
	if err := m.live.CreateSibling(ctx, name); err != nil {
		return nil, err
	}
	return m.Package(ctx, name)
}
