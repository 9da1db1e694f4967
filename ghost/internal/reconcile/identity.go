package reconcile

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// owner is what the database knows of whose a project is.
type owner struct {
	id, folder string
	// isHere says that this very folder has been reconciled with the project, or has adopted it.
	isHere bool
}

func ownerOf(p *live.Project, tx *store.Tx) (o owner, err error) {
	var adopted string
	for name, value := range map[string]*string{store.IDSetting: &o.id, store.FolderSetting: &o.folder, live.AdoptedSetting: &adopted} {
		if *value, err = tx.Setting(name); err != nil {
			return o, err
		}
	}
	o.isHere, err = tx.KnowsPlace(p.Place())
	o.isHere = o.isHere || adopted == p.Place()
	return o, err
}

// CheckIdentity refuses a folder whose project only shares its name with the one in the database. Their ids decide
// that, and where one is missing their files do.
func CheckIdentity(ctx context.Context, p *live.Project) error {
	if !hasSources(p) {
		return nil
	}
	known, err := live.View(ctx, p, func(tx *store.Tx) (owner, error) { return ownerOf(p, tx) })
	if err != nil {
		return err
	}
	haveIDs := known.id != "" && p.Config.ID != ""
	if haveIDs && known.id == p.Config.ID || !haveIDs && (p.OwnsDatabase() || known.isHere) {
		return nil
	}
	isSame, err := live.View(ctx, p, func(tx *store.Tx) (bool, error) {
		switch {
		case p.OwnsDatabase():
			return true, nil
		case haveIDs:
			return isKnownBuild(p, tx) // each host of a cluster may have run `ghostfs init` for itself
		}
		return sharesFiles(p, tx)
	})
	switch {
	case err != nil:
		return err
	case !isSame:
		return unrelated(p, known)
	case haveIDs && (known.isHere || p.OwnsDatabase()):
		return p.Store.WriteDurably(ctx, p.StoreID) // `ghostfs init` has been run again
	}
	return nil
}

func unrelated(p *live.Project, known owner) error {
	from := ""
	if known.folder != "" {
		from = ", from " + known.folder
	}
	return fmt.Errorf("the database has another project named %q%s, whose files this one would replace. Give this one a name of its own "+
		"with a line such as `name = %q` at the top of %s. If the two are the same project, run `ghostfs db adopt`",
		p.Config.Name, from, filepath.Base(p.Config.Dir), project.ConfigFile)
}

// isKnownBuild reports whether the project has had exactly these sources.
func isKnownBuild(p *live.Project, tx *store.Tx) (bool, error) {
	for _, root := range p.Roots() {
		s, err := takeSurvey(p.Folder, root, false)
		if err != nil {
			return false, err
		}
		s.dir.Close()
		if number, err := tx.BuildNumber(root.Path, s.build()); err != nil || number == 0 {
			return false, err
		}
	}
	return true, nil
}

// sharesFiles reports whether the sources and the live tree have half of the smaller one in common, by name or by
// content, or a revision.
func sharesFiles(p *live.Project, tx *store.Tx) (bool, error) {
	isLive, names, hadSources := map[string]bool{}, []string{}, false
	for _, root := range p.Roots() {
		err := tx.Walk(project.Prefix(root), func(found model.Live) error {
			if found.Type == model.TypeFile {
				isLive[found.Path] = true
			}
			hadSources = hadSources || found.Source != model.Source{}
			return nil
		})
		if err != nil {
			return false, err
		}
	}
	if len(isLive) == 0 {
		return true, nil
	}
	for _, root := range p.Roots() {
		found, err := listSources(p, root)
		if err != nil {
			return false, err
		}
		names = append(names, found...)
	}
	if len(names) == 0 && !hadSources {
		return true, nil
	}
	wanted := max(1, (min(len(isLive), len(names))+1)/2)
	if len(slices.DeleteFunc(names, func(path string) bool { return !isLive[path] })) >= wanted {
		return true, nil
	}
	return sharesHistory(p, tx, wanted)
}

func listSources(p *live.Project, root project.Root) ([]string, error) {
	dir, err := p.Sources(root)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	names, err := dir.List(source.Filter{File: root.Tracks, Folder: root.Reaches})
	for i, name := range names {
		names[i] = root.Join(name)
	}
	return names, err
}

// sharesHistory reports whether a ledger lists one of the project's revisions, or the project has had that many of the
// sources, by name or by content.
func sharesHistory(p *live.Project, tx *store.Tx, wanted int) (bool, error) {
	for _, root := range p.Roots() {
		s, err := takeSurvey(p.Folder, root, false)
		if err != nil {
			return false, err
		}
		s.dir.Close()
		for id := range s.ledger.IDs() {
			if change, err := tx.Change(id); err != nil || change.Seq != 0 {
				return true, err
			}
		}
		for _, file := range s.files {
			versions, err := tx.NewestVersions(root.Join(file.Name), 1)
			if err != nil {
				return false, err
			}
			// An empty file, or one that is only "{}", shows nothing.
			stored, err := tx.HasBlob(file.Blob.Hash)
			if len(versions) > 0 || stored && file.Blob.Size > 4 {
				wanted--
			}
			if err != nil || wanted == 0 {
				return true, err
			}
		}
	}
	return false, nil
}
