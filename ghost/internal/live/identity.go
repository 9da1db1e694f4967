package live

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// AdoptedSetting holds the place of the folder for which somebody has said that the project is its own.
const AdoptedSetting = "adopted"

// OwnsDatabase reports whether the database is the project folder's default one.
func (p *Project) OwnsDatabase() bool {
	return p.Config.Database == project.DefaultDatabase(p.Config.Dir)
}

// StoreOrigin records the folder that the project is reconciled with, and its id if the project has none.
func (p *Project) StoreOrigin(tx *store.Tx) error {
	known, err := tx.Setting(store.IDSetting)
	if err == nil && known == "" && p.Config.ID != "" {
		err = tx.Set(store.IDSetting, p.Config.ID)
	}
	if err != nil {
		return err
	}
	return tx.Set(store.FolderSetting, model.Printable(p.Config.Dir))
}

// StoreID makes the folder's id the project's.
func (p *Project) StoreID(tx *store.Tx) error {
	if p.Config.ID == "" {
		return tx.Unset(store.IDSetting)
	}
	return tx.Set(store.IDSetting, p.Config.ID)
}

// Adopt makes the project of the folder's name the folder's own, and creates it if there is none.
func (p *Project) Adopt(ctx context.Context) (err error) {
	if p.Store, err = p.DB.Project(ctx, p.Config.Name); err != nil {
		return err
	}
	return p.Store.WriteDurably(ctx, func(tx *store.Tx) error { return errors.Join(p.StoreID(tx), tx.Set(AdoptedSetting, p.Place())) })
}

// Rename gives the project another name.
func (p *Project) Rename(ctx context.Context, name string) error {
	if err := project.CheckName(name); err != nil {
		return fmt.Errorf("project name: %w", err)
	}
	return p.Store.WriteDurably(ctx, func(tx *store.Tx) error {
		hosts, err := tx.Hosts()
		if err != nil {
			return err
		}
		// Commands would learn the old name from them.
		if slices.ContainsFunc(hosts, func(h store.Host) bool { return h.Alive }) {
			return fmt.Errorf("project %q has running daemons; stop them first", p.Config.Name)
		}
		id, err := tx.Setting(store.IDSetting)
		if err != nil {
			return err
		}
		if id != "" && p.Config.ID != "" && id != p.Config.ID && !p.OwnsDatabase() {
			return fmt.Errorf("project %q has another id than this folder's; rename it from a folder of its own, or give this one a `name` in %s",
				p.Config.Name, project.ConfigFile)
		}
		if err = tx.Rename(name); errors.Is(err, store.ErrProjectExists) {
			err = fmt.Errorf("%w; rename that one first", err)
		}
		return err
	})
}

func (p *Project) otherNames(ctx context.Context) ([]store.OtherName, error) {
	if p.Config.Replica {
		return nil, nil
	}
	from := store.Origin{ID: p.Config.ID, Dir: model.Printable(p.Config.Dir), Place: p.Place(), OwnsDatabase: p.OwnsDatabase()}
	return p.DB.OtherNames(ctx, p.Config.Name, from)
}

// CheckNewName refuses to start a project under a new name while the folder has pending edits under its old one.
func (p *Project) CheckNewName(ctx context.Context) (warning string, err error) {
	others, err := p.otherNames(ctx)
	for _, old := range append(others, p.formerPackages(ctx)...) {
		rename := fmt.Sprintf("`ghostfs db rename %s %s`", model.ShellWord(old.Name), model.ShellWord(p.Config.Name))
		if old.Pending > 0 {
			return "", fmt.Errorf("this project is named %q now, and has pending edits under the name %q. Take them along with %s. "+
				"If the two are meant to be separate projects, run `ghostfs db adopt`", p.Config.Name, old.Name, rename)
		}
		warning = fmt.Sprintf("this project starts anew under the name %q. Its history, drafts and tokens stay under the name %q", p.Config.Name, old.Name)
	}
	return warning, err
}

// Hidden returns a line for each other place in the database where the folder has pending edits.
func (p *Project) Hidden(ctx context.Context) (lines []string, err error) {
	if schema, count := p.DB.PendingInOtherSchema(ctx, p.Config.Name); count > 0 {
		lines = append(lines, fmt.Sprintf("the schema %s has a project of this name too, with pending edits, as after a pooler has dropped "+
			"the search path. To sync them, add search_path=%[1]s to the URL", schema))
	}
	others, err := p.otherNames(ctx)
	others = slices.DeleteFunc(others, func(old store.OtherName) bool { return old.Pending == 0 })
	if err != nil || len(others) == 0 || p.Store == nil {
		return lines, err
	}
	adopted, err := View(ctx, p, func(tx *store.Tx) (string, error) { return tx.Setting(AdoptedSetting) })
	if adopted != "" {
		return lines, err
	}
	for _, old := range others {
		lines = append(lines, fmt.Sprintf("this project also has pending edits under the name %q. To sync them, put that name in %s. "+
			"If the two are meant to be separate projects, run `ghostfs db adopt`", old.Name, project.ConfigFile))
	}
	return lines, err
}

// enterByName finds or creates the project, and warns of pending edits that it does not show.
func (p *Project) enterByName(ctx context.Context) (err error) {
	if p.Store, err = p.DB.FindProject(ctx, p.Config.Name); err != nil {
		return err
	}
	if p.Store == nil {
		warning, err := p.CheckNewName(ctx)
		if err != nil {
			return err
		}
		if warning != "" {
			p.Config.Logger.Warn(warning)
		}
		if p.Store, err = p.DB.Project(ctx, p.Config.Name); err != nil {
			return err
		}
	}
	hidden, _ := p.Hidden(ctx) // a database that is too damaged for this can still be checked
	for _, line := range hidden {
		p.Config.Logger.Warn(line)
	}
	return nil
}
