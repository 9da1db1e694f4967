package live

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// New checks all that can be checked without touching the database. Connect or ConnectExisting comes next.
func New(cfg project.Config) (*Project, error) {
	// Side files must have one place, whatever path leads to the database.
	if cfg.Database != "" && !model.IsURL(cfg.Database) {
		var err error
		if cfg.Database, err = project.RealPath(cfg.Database); err != nil {
			return nil, err
		}
	}
	if cfg.Replica {
		cfg.Roots, cfg.GuessRoots = nil, false
	}
	folder, err := project.Open(cfg)
	if err != nil {
		return nil, err
	}
	switch {
	case cfg.Database != "":
	case cfg.Replica:
		folder.Config.Database = project.ReplicaDatabase(folder.Config.Dir)
	default:
		folder.Config.Database = project.DefaultDatabase(folder.Config.Dir)
	}
	if !folder.Config.HasDatabase() {
		folder.Config.MayBeEmpty = false
		if err := folder.GuessRoots(nil); err != nil {
			return nil, err
		}
	}
	return &Project{Folder: folder}, nil
}

// Connect opens the database, and creates it if need be. Enter comes next. The caller closes DB.
func (p *Project) Connect(ctx context.Context) (err error) {
	if !model.IsURL(p.Config.Database) {
		if err := project.MakeIgnoredFolder(filepath.Dir(p.Config.Database)); err != nil {
			return fmt.Errorf("make the database's folder: %w", err)
		}
	}
	p.DB, err = store.Open(ctx, p.Config.Database)
	return err
}

// ConnectExisting is Connect for a database that has to be there.
func (p *Project) ConnectExisting(ctx context.Context) error {
	if !p.Config.HasDatabase() {
		return fmt.Errorf("there is no database at %s; name it with --db", p.Config.Database)
	}
	return p.Connect(ctx)
}

// Enter finds or creates the project in the open database, and completes its roots from there.
func (p *Project) Enter(ctx context.Context) (err error) {
	if p.Store, err = p.DB.Project(ctx, p.Config.Name); err != nil {
		return err
	}
	if err := p.learnIfReplica(ctx); err != nil {
		return err
	}
	if p.Config.Blobs != "" {
		if err := p.Store.UseBucket(ctx, p.Config.Blobs); err != nil {
			return err
		}
	}
	if !p.Config.GuessRoots {
		return nil
	}
	used, err := View(ctx, p, usedRoots)
	if err != nil {
		return err
	}
	return p.GuessRoots(used)
}
