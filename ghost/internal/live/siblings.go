package live

import (
	"context"
	"fmt"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// publicSetting holds Config.Public as of the last reconciliation, for a server that has no ghostfs.toml of it.
const publicSetting = "public"

// StorePublic records the project's public globs in the database.
func (p *Project) StorePublic(tx *store.Tx) error {
	return tx.Set(publicSetting, strings.Join(p.Config.Public, "\n"))
}

// Sibling returns another project of the same database, or ErrNotFound. It has the roots and public globs of its
// last reconciliation, and no sources.
func (p *Project) Sibling(ctx context.Context, name string) (*Project, error) {
	missing := fmt.Errorf("package %.100q: %w", name, model.ErrNotFound)
	if project.CheckName(name) != nil {
		return nil, missing
	}
	found, err := p.DB.FindProject(ctx, name)
	if err != nil {
		return nil, err
	}
	if found == nil {
		return nil, missing
	}
	cfg := project.Config{Dir: p.Config.Dir, Database: p.Config.Database, Logger: p.Config.Logger, Name: name, MaxFileSize: p.Config.MaxFileSize}
	sibling := &Project{Folder: &project.Folder{Config: cfg, Sourceless: true}, DB: p.DB, Store: found}
	err = found.Read(ctx, func(tx *store.Tx) error {
		public, err := tx.Setting(publicSetting)
		if err != nil {
			return err
		}
		sibling.Config.Public = strings.FieldsFunc(public, func(c rune) bool { return c == '\n' })
		roots, err := KnownRoots(tx)
		sibling.SetRoots(roots)
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(sibling.Roots()) == 0 {
		return nil, missing
	}
	return sibling, nil
}

// CreateSibling adds a project that has no sources, and whose one root is its whole tree, or returns ErrExists.
func (p *Project) CreateSibling(ctx context.Context, name string) error {
	if err := project.CheckName(name); err != nil {
		return err
	}
	if p.Config.Replica {
		return ErrReplica
	}
	created, err := p.DB.Project(ctx, name)
	if err != nil {
		return err
	}
	return created.WriteDurably(ctx, func(tx *store.Tx) error {
		roots, err := tx.Roots()
		if err != nil {
			return err
		}
		if len(roots) > 0 || name == p.Config.Name {
			return fmt.Errorf("project %q %w", name, model.ErrExists)
		}
		if err := tx.Set(store.CreatorSetting, p.Store.UID); err != nil {
			return err
		}
		return tx.PutRoot(store.Root{Path: ".", Glob: project.DefaultGlob})
	})
}

// Created reports whether a sibling was made by this project's CreateSibling.
func (p *Project) Created(ctx context.Context, sibling *Project) (bool, error) {
	creator, err := View(ctx, sibling, func(tx *store.Tx) (string, error) { return tx.Setting(store.CreatorSetting) })
	return creator == p.Store.UID, err
}
