//go:build linux

package ghost

import (
	"context"
	"errors"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
)

// Rename gives the project another name in its database. It must have no running daemons.
func (m *Manager) Rename(ctx context.Context, name string) error {
	return m.live.Rename(ctx, name)
}

// Adopt settles that the database's project with the name in cfg is that of this folder, whatever their ids and files
// say. It creates the project if there is none.
func Adopt(ctx context.Context, cfg Config) error {
	cfg.Roots, cfg.GuessRoots = nil, false
	m, err := connect(ctx, cfg, (*live.Project).ConnectExisting)
	if err != nil {
		return err
	}
	return errors.Join(m.live.Adopt(ctx), m.Close())
}

// Examine looks at whether a folder's project is the one that its database has under its name, and changes no content.
// It returns why opening it would be refused, or else lines about pending edits that it would not show, and about
// accidents that the database has had.
func Examine(ctx context.Context, cfg Config) (warnings []string, err error) {
	m, err := connect(ctx, cfg, (*live.Project).ConnectExisting)
	if err != nil {
		return nil, err
	}
	defer m.Close()
	p := m.live
	if p.Store, err = p.DB.FindProject(ctx, p.Config.Name); err != nil {
		return nil, err
	}
	if p.Store == nil {
		_, err := p.CheckNewName(ctx)
		return nil, err
	}
	if err := reconcile.CheckIdentity(ctx, p); err != nil {
		return nil, err
	}
	if warnings, err = p.Hidden(ctx); err != nil {
		return nil, err
	}
	notices, err := alert.Current(ctx, p)
	for _, notice := range notices {
		if notice.Root == "" {
			warnings = append(warnings, alert.Describe(notice))
		}
	}
	return warnings, err
}

// NameOf returns the name that a folder's project has in its database, or is to get there.
func NameOf(ctx context.Context, cfg Config) (string, error) {
	cfg.Roots, cfg.GuessRoots = nil, false
	p, err := live.New(cfg)
	if err != nil {
		return "", err
	}
	if err = p.ConnectExisting(ctx); err == nil {
		err = p.DB.Close()
	} else if errors.Is(err, ErrNoDatabase) {
		err = nil
	}
	return p.Config.Name, err
}
