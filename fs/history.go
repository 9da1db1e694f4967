package fs

import (
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

// past renders the control files that show what is not live.
type past struct{ t *tree }

// folderMode keeps other users out, since a file may have been private when a version of it was made.
func (p past) folderMode() uint32 {
	if p.t.opts.AllowOther {
		return 0o500
	}
	return 0o555
}

func (p past) versionView(version ghost.Change) *view {
	return &view{key: version.ID, mode: 0o444 | version.Mode&0o111, mtime: version.Time, content: p.t.host.OpenBlob(p.t.ctx, version.Blob)}
}

// versionName sorts by time, holds the ID, and keeps the ending by which programs know the file's type.
func versionName(version ghost.Change) string {
	name := version.Time.UTC().Format("20060102T150405.000000000Z") + "-" + version.ID
	if ending := path.Ext(version.Path); len(name)+len(ending) <= maxNameLength {
		name += ending
	}
	return name
}

// history returns the folder with the versions of the file at a path, and the paths that were ever below it.
func (p past) history(at string) *view {
	host, ctx := p.t.host, p.t.ctx
	versions := func(file string) ([]ghost.Change, error) {
		all, err := host.Versions(ctx, file)
		return slices.DeleteFunc(all, func(c ghost.Change) bool { return c.Type != ghost.TypeFile }), err
	}
	return &view{
		mode: p.folderMode(),
		list: func() ([]string, error) {
			names, err := host.PastNames(ctx, at, nil, math.MaxInt)
			for i, name := range names {
				names[i] = path.Clean(name) + "/"
			}
			own, failed := versions(at)
			for _, version := range own {
				names = append(names, versionName(version))
			}
			slices.Sort(names)
			return slices.Compact(names), errors.Join(err, failed)
		},
		open: func(name string) (*view, error) {
			if !couldBeTracked(name) {
				return nil, nil
			}
			if version, err := host.Change(ctx, idIn(name, at)); err == nil && version.Path == at && version.Type == ghost.TypeFile && versionName(version) == name {
				return p.versionView(version), nil
			}
			inner := path.Join(at, name)
			if found, err := host.Log(ctx, ghost.LogQuery{Path: inner, Limit: 1}); err != nil || len(found) == 0 {
				return nil, err
			}
			return p.history(inner), nil
		},
	}
}

func couldBeTracked(name string) bool { return ghost.CheckName(name) == nil }

// idIn returns the ID in what may be the name of a version of file.
func idIn(name, file string) string {
	_, id, _ := strings.Cut(strings.TrimSuffix(name, path.Ext(file)), "Z-")
	return id
}

// at returns the folder in which each ID names the whole project as of that change, and each ref its own.
func (p past) at() *view {
	return &view{
		mode: p.folderMode(),
		list: func() ([]string, error) { return nil, nil },
		open: func(id string) (*view, error) {
			if !couldBeTracked(id) {
				return nil, nil
			}
			change, err := p.t.host.Change(p.t.ctx, id)
			if errors.Is(err, ghost.ErrNotFound) {
				return p.refFolder(id)
			}
			return p.folderAt("", change), err
		},
	}
}

func (p past) folderAt(folder string, change ghost.Change) *view {
	host, ctx := p.t.host, p.t.ctx
	return &view{
		mode: 0o555, mtime: change.Time,
		list: func() ([]string, error) { return host.PastNames(ctx, folder, &change, math.MaxInt) },
		open: func(name string) (*view, error) {
			inner := path.Join(folder, name)
			if !couldBeTracked(name) {
				return nil, nil
			}
			if version, err := host.VersionAt(ctx, inner, change); !errors.Is(err, ghost.ErrNotFound) {
				return p.versionView(version), err
			}
			if names, err := host.PastNames(ctx, inner, &change, 1); err != nil || len(names) == 0 {
				return nil, err
			}
			return p.folderAt(inner, change), nil
		},
	}
}

// diff reads the sources each time, since nothing tells us when they change.
func (p past) diff() (*view, error) {
	patch, sum := &draft{t: p.t, scratch: true}, sha256.New()
	if err := p.t.host.WriteDiff(p.t.ctx, io.MultiWriter(io.NewOffsetWriter(patch, 0), sum), ghost.DiffOptions{}); err != nil {
		patch.close()
		return nil, err
	}
	// A source that is not live may be private, whatever the live files are.
	return &view{key: string(sum.Sum(nil)), mode: p.folderMode() & 0o444, content: patch.reader()}, nil
}
