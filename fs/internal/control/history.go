package control

import (
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// folderMode keeps other users out, since a file may have been private when a version of it was made.
func (c *Files) folderMode() uint32 {
	if c.allowOther {
		return 0o500
	}
	return 0o555
}

func (c *Files) versionView(version ghost.Change) *View {
	return &View{Key: version.ID, Lasts: true, Mode: 0o444 | version.Mode&0o111, MTime: version.Time, Content: c.host.OpenBlob(c.ctx, version.Blob)}
}

// versionName sorts by time, holds the ID, and keeps the ending by which programs know the file's type.
func versionName(version ghost.Change) string {
	name := version.Time.UTC().Format("20060102T150405.000000000Z") + "-" + version.ID
	if ending := path.Ext(version.Path); len(name)+len(ending) <= unix.NAME_MAX {
		name += ending
	}
	return name
}

// history returns the folder with the versions of the file at a path, and the paths that were ever below it.
func (c *Files) history(at string) *View {
	host, ctx := c.host, c.ctx
	versions := func(file string) ([]ghost.Change, error) {
		all, err := host.Versions(ctx, file)
		return slices.DeleteFunc(all, func(v ghost.Change) bool { return v.Type != ghost.TypeFile }), err
	}
	return &View{
		Mode: c.folderMode(), Lasts: true,
		List: func() ([]string, error) {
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
		Ahead: func() map[string]*View {
			own, _ := versions(at) // List tells of a failure
			views := make(map[string]*View, len(own))
			for _, version := range own {
				views[versionName(version)] = c.versionView(version)
			}
			return views
		},
		Open: func(name string) (*View, error) {
			if !couldBeTracked(name) {
				return nil, nil
			}
			if version, err := host.Change(ctx, idIn(name, at)); err == nil && version.Path == at && version.Type == ghost.TypeFile && versionName(version) == name {
				return c.versionView(version), nil
			}
			inner := path.Join(at, name)
			if found, err := host.Log(ctx, ghost.LogQuery{Path: inner, Limit: 1}); err != nil || len(found) == 0 {
				return nil, err
			}
			return c.history(inner), nil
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
func (c *Files) at() *View {
	return &View{
		Mode: c.folderMode(),
		List: func() ([]string, error) { return nil, nil },
		Open: func(id string) (*View, error) {
			if !couldBeTracked(id) {
				return nil, nil
			}
			change, err := c.host.Change(c.ctx, id)
			if errors.Is(err, ghost.ErrNotFound) {
				return c.refFolder(id)
			}
			return c.folderAt("", change), err
		},
	}
}

func (c *Files) folderAt(folder string, change ghost.Change) *View {
	host, ctx := c.host, c.ctx
	return &View{
		Mode: 0o555, MTime: change.Time,
		List: func() ([]string, error) { return host.PastNames(ctx, folder, &change, math.MaxInt) },
		Open: func(name string) (*View, error) {
			inner := path.Join(folder, name)
			if !couldBeTracked(name) {
				return nil, nil
			}
			if version, err := host.VersionAt(ctx, inner, change); !errors.Is(err, ghost.ErrNotFound) {
				return c.versionView(version), err
			}
			if names, err := host.PastNames(ctx, inner, &change, 1); err != nil || len(names) == 0 {
				return nil, err
			}
			return c.folderAt(inner, change), nil
		},
	}
}

// diff reads the sources each time, since nothing tells us when they change.
func (c *Files) diff() (*View, error) {
	patch, sum := c.buffers.Scratch(), sha256.New()
	if err := c.host.WriteDiff(c.ctx, io.MultiWriter(io.NewOffsetWriter(patch, 0), sum), ghost.DiffOptions{}); err != nil {
		patch.Close()
		return nil, err
	}
	// A source that is not live may be private, whatever the live files are.
	return &View{Key: string(sum.Sum(nil)), Mode: c.folderMode() & 0o444, Content: patch.Reader()}, nil
}
