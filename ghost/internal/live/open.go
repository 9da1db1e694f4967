package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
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
	if err := awaitWriteBack(folder.Config); err != nil {
		return nil, err
	}
	if !folder.Config.HasDatabase() {
		folder.Config.MayBeEmpty = false
		if err := folder.GuessRoots(nil); err != nil {
			return nil, err
		}
	}
	return &Project{Folder: folder}, nil
}

// awaitWriteBack keeps a new database from being made in the place of one that a daemon still has open.
func awaitWriteBack(cfg project.Config) error {
	if cfg.HasDatabase() {
		return nil
	}
	daemons, err := cfg.Daemons() // being asked has them write it back
	for _, daemon := range daemons {
		if daemon.Database == cfg.Database && !cfg.HasDatabase() {
			return fmt.Errorf("the running daemon's database is missing: %s", cmp.Or(daemon.Fault, model.Redact(cfg.Database)))
		}
	}
	return err
}

// Connect opens the database, and creates it if need be. Enter comes next. The caller closes DB.
func (p *Project) Connect(ctx context.Context) (err error) {
	if !model.IsURL(p.Config.Database) {
		if err := model.MakeIgnoredFolder(below.Path(filepath.Dir(p.Config.Database))); err != nil {
			return fmt.Errorf("make the database's folder: %w", err)
		}
	}
	if p.DB, err = store.Open(ctx, p.Config.Database); err == nil {
		p.keepDefaultName(ctx)
	}
	return err
}

// ErrNoDatabase is returned by ConnectExisting for a database that ghostfs has never used.
var ErrNoDatabase = errors.New("there is no database")

// ConnectExisting is Connect for a database that has to be there.
func (p *Project) ConnectExisting(ctx context.Context) (err error) {
	err = store.ErrEmpty
	if p.Config.HasDatabase() {
		p.DB, err = store.OpenExisting(ctx, p.Config.Database)
	}
	if errors.Is(err, store.ErrEmpty) {
		return fmt.Errorf("%w at %s; name it with --db", ErrNoDatabase, model.Redact(p.Config.Database))
	}
	if err == nil {
		p.keepDefaultName(ctx)
	}
	return err
}

// Enter finds or creates the project in the open database, and completes its roots from there.
func (p *Project) Enter(ctx context.Context) error {
	if err := p.enterByName(ctx); err != nil {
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
