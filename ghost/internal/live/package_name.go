package live

import (
	"context"
	"io/fs"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/fpm"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// An FPM package has the name that is in its FPM.ftd. But its edits may be under another: version 0.1.0 named all
// packages "default", and people rename them. Entering the project meets any failure of these lookups again.

// keepDefaultName goes on with a database that knows the package as "default". It renames nothing, since hosts of that
// version may still be running.
func (p *Project) keepDefaultName(ctx context.Context) {
	if p.PackageName == "" {
		return
	}
	named, err := p.DB.FindProject(ctx, p.PackageName)
	if err != nil || named != nil {
		return
	}
	unnamed, err := p.DB.FindProject(ctx, project.DefaultName)
	if err != nil || unnamed == nil {
		return
	}
	others, _ := p.otherNames(ctx)
	isFromHere := slices.ContainsFunc(others, func(other store.OtherName) bool { return other.Name == project.DefaultName })
	// Several packages may have gone by that name in turn. The content is that of the last.
	names := namesIn(ctx, unnamed)
	isThis := slices.Contains(names, p.PackageName) || isFromHere && p.OwnsDatabase()
	if isThis || names == nil && (isFromHere || p.hasMostFiles(ctx, unnamed, false)) {
		p.Config.Name = project.DefaultName
	}
}

// namesIn returns the names that a project's FPM.ftd has had since it was last imported.
func namesIn(ctx context.Context, other *store.Project) (names []string) {
	_ = other.Read(ctx, func(tx *store.Tx) error {
		versions, err := tx.NewestVersions(project.FPMFile, 100)
		for _, version := range versions {
			if version.Blob.Size <= fpm.MaxSize {
				text, _ := model.ReadAll(tx.Open(version.Blob)) // it may have been pruned
				if name := fpm.ParseManifest(text).Name; name != "" {
					names = append(names, name)
				}
			}
			if version.Kind == model.KindImport {
				break
			}
		}
		return err
	})
	return names
}

// formerPackages returns the projects with pending edits whose sources were mostly those that the folder has.
func (p *Project) formerPackages(ctx context.Context) (former []store.OtherName) {
	if p.PackageName == "" {
		return nil
	}
	names, _ := p.DB.ProjectNames(ctx)
	for _, name := range names {
		other, _ := p.DB.FindProject(ctx, name)
		if other == nil {
			continue
		}
		pending := 0
		_ = other.Read(ctx, func(tx *store.Tx) (err error) {
			pending, _, err = tx.Backlog("")
			return err
		})
		if pending > 0 && p.hasMostFiles(ctx, other, true) {
			former = append(former, store.OtherName{Name: name, Pending: pending})
		}
	}
	return former
}

// hasMostFiles reports whether the folder has half of the files that a project has imported, or of some of them.
func (p *Project) hasMostFiles(ctx context.Context, other *store.Project, withContent bool) bool {
	const sample = 100
	var files []model.Live
	_ = other.Read(ctx, func(tx *store.Tx) error {
		return tx.Walk("", func(file model.Live) error {
			if file.Source.Hash != (model.Hash{}) && file.Path != project.FPMFile {
				files = append(files, file)
			}
			if len(files) == sample {
				return fs.SkipAll
			}
			return nil
		})
	})
	same := 0
	for _, file := range files {
		if blob, err := fpm.BlobIn(p.Config.Dir, file.Path); err == nil && (!withContent || blob.Hash == file.Source.Hash) {
			same++
		}
	}
	return same > 0 && 2*same >= len(files)
}
