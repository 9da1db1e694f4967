package project

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Policy says what reconciliation does with changed sources while a root has pending revisions.
type Policy string

const (
	// Hold imports nothing. It is the default.
	Hold Policy = "hold"
	// Merge imports the files that have no pending revisions.
	Merge Policy = "merge"
	// Rebase imports everything, with the pending edits merged on top. If one conflicts, it imports nothing.
	Rebase Policy = "rebase"
)

// DefaultGlob is the glob of a root that names none.
const DefaultGlob = "**/*"

// TracksFile, in a root, holds the tracks of that root's files. It is tracked under any glob, so tracks have
// revisions, are merged by a sync and come back with an import, like all content.
const TracksFile = ".ghost-tracks"

// Root is a folder of content.
type Root struct {
	// Path is relative to the project.
	Path string `toml:"path"`
	// Glob chooses the tracked files; all, if it is empty. Dot-files match only a glob that names them.
	Glob string `toml:"glob,omitempty"`
	// Exclude leaves files, and folders with all that is in them, on the disk.
	Exclude Globs `toml:"-"`
	// Binary content is never merged or inlined, and is exported in base64.
	Binary    bool   `toml:"binary,omitempty"`
	OnPending Policy `toml:"on_pending,omitempty"`

	// database is the name of the project's database, if that is in the root.
	database string
}

// Tracks reports whether a regular file of that name within the root belongs in the database.
func (r Root) Tracks(name string) bool { return r.Matches(name) && CheckName(name) == nil }

// Matches is Tracks without the check that the name is one which the database takes.
func (r Root) Matches(name string) bool {
	glob := cmp.Or(r.Glob, DefaultGlob)
	return name == TracksFile || r.Reaches(name) && !isScratch(path.Base(name), glob) && doublestar.MatchUnvalidated(glob, name)
}

// Excludes reports whether a name within the root is one that Exclude leaves on the disk.
func (r Root) Excludes(name string) bool { return name != TracksFile && r.Exclude.Covers(name) }

// Reaches reports whether the root can track anything at or below that name, which it cannot in a
// dot-folder that its glob does not name, or in one that it excludes.
func (r Root) Reaches(name string) bool {
	if r.Hides(name) || r.Excludes(name) || r.Path == "." && r.isCode(name) {
		return false
	}
	if !strings.HasPrefix(name, ".") && !strings.Contains(name, "/.") {
		return true
	}
	named := slices.Concat(strings.Split(r.Glob, "/"), strings.FieldsFunc(r.Glob, func(c rune) bool {
		return strings.ContainsRune("/{,}", c)
	}))
	for segment := range strings.SplitSeq(name, "/") {
		if strings.HasPrefix(segment, ".") && (isReserved(segment) || !slices.ContainsFunc(named, func(pattern string) bool {
			return strings.HasPrefix(pattern, ".") && doublestar.MatchUnvalidated(pattern, segment)
		})) {
			return false
		}
	}
	return true
}

// isCode reports whether a name in the project folder has nothing to do with content. That is so where the glob does
// not lead, and in node_modules unless the glob names that.
func (r Root) isCode(name string) bool {
	const modules = "node_modules"
	isModule := strings.Contains("/"+name+"/", "/"+modules+"/") && !strings.Contains(r.Glob, modules)
	return isModule || name != "" && !mayLeadToMatch(cmp.Or(r.Glob, DefaultGlob), name)
}

// Hides reports whether a name is kept out of a root that is the project folder itself: git's and our own data.
// A mount at another folder does not even pass it through.
func (r Root) Hides(name string) bool {
	if r.Path != "." {
		return false
	}
	top, _, _ := strings.Cut(name, "/")
	rest, isDatabase := strings.CutPrefix(name, r.database)
	return top == ".git" || top == dataFolder || top == DigestFile ||
		isDatabase && r.database != "" && (slices.Contains([]string{"", "-wal", "-shm", "-lock", "-journal"}, rest) || strings.HasPrefix(rest, ".displaced-"))
}

// Join returns the project-relative path of a name within the root.
func (r Root) Join(name string) string { return Prefix(r) + name }

// Name returns the name within the root of a project-relative path, if it has one.
func (r Root) Name(path string) (string, bool) { return strings.CutPrefix(path, Prefix(r)) }

// Prefix returns what the project-relative paths in the root start with.
func Prefix(r Root) string {
	if r.Path == "." {
		return ""
	}
	return r.Path + "/"
}

// normalize checks a root's settings and fills in their defaults, for the project in dir.
func (r Root) normalize(dir string) (Root, error) {
	given := r.Path
	r.Path, r.Glob, r.OnPending = cleanRoot(dir, given), cmp.Or(r.Glob, DefaultGlob), cmp.Or(r.OnPending, Hold)
	switch {
	case given == "":
		return r, fmt.Errorf("a root has no path: %w", ErrBadName)
	case !filepath.IsLocal(r.Path):
		return r, fmt.Errorf("root %q is outside the project %s", given, dir)
	case slices.ContainsFunc(strings.Split(r.Path, "/"), isReserved):
		return r, fmt.Errorf("root %q has a name that git or ghostfs uses", given)
	case strings.HasPrefix(r.Glob, "!"):
		return r, fmt.Errorf("root %s: a glob cannot start with \"!\". To leave files out, write exclude = [%q] in its [[root]], or give --exclude", r.Path, r.Glob[1:])
	case r.OnPending != Hold && r.OnPending != Merge && r.OnPending != Rebase:
		return r, fmt.Errorf("root %s: on_pending is %q, and must be %q, %q or %q", r.Path, r.OnPending, Hold, Merge, Rebase)
	}
	if err := r.cleanGlobs(); err != nil {
		return r, fmt.Errorf("root %s: %w", r.Path, err)
	}
	if r.Path == "." {
		return r, nil
	}
	return r, CheckName(r.Path)
}

func (r *Root) cleanGlobs() (err error) {
	if r.Glob, err = cleanGlob(r.Glob); err != nil {
		return err
	}
	excluded := r.Exclude.List()
	for i, glob := range excluded {
		if strings.HasPrefix(glob, "!") {
			return fmt.Errorf("exclude: a glob cannot start with \"!\"; list only what is left out, as in %q", glob[1:])
		}
		if excluded[i], err = cleanGlob(strings.TrimSuffix(glob, "/")); err != nil {
			return fmt.Errorf("exclude: %w", err)
		}
	}
	r.Exclude = NewGlobs(excluded...)
	return nil
}

// excluding returns the root with more globs to exclude. Each is relative to the root, or starts with its path.
func (r Root) excluding(globs []string) Root {
	for _, glob := range globs {
		if within, _ := r.Name(strings.TrimPrefix(glob, "./")); within != "" {
			glob = within
		}
		r.Exclude = r.Exclude.With(glob)
	}
	return r
}

func cleanRoot(dir, root string) string {
	if rel, err := filepath.Rel(dir, root); err == nil && filepath.IsAbs(root) {
		return filepath.ToSlash(rel)
	}
	return path.Clean(filepath.ToSlash(root))
}

// Overlaps reports whether one of two roots lies in the other.
func Overlaps(r, other Root) bool {
	return strings.HasPrefix(Prefix(r), Prefix(other)) || strings.HasPrefix(Prefix(other), Prefix(r))
}

// RootOf returns the root that holds a project-relative path, and the path's name within it.
func RootOf(roots []Root, path string) (Root, string, bool) {
	for _, root := range roots {
		if name, ok := root.Name(path); ok {
			return root, name, true
		}
	}
	return Root{}, "", false
}

// CheckTracked returns ErrUntracked, with the reason, unless the root tracks that name.
func CheckTracked(r Root, name string) error {
	switch {
	case r.Tracks(name):
		return nil
	case r.Excludes(name):
		return fmt.Errorf("%s: %w: root %s excludes it", r.Join(name), ErrUntracked, r.Path)
	case isScratch(path.Base(name), r.Glob):
		return fmt.Errorf("%s: %w: editors use this name for temporary files, or downloads for unfinished ones", r.Join(name), ErrUntracked)
	}
	return fmt.Errorf("%s: %w: root %s takes only %s", r.Join(name), ErrUntracked, r.Path, r.Glob)
}

// OverlapsAny reports whether a root overlaps one of the others.
func OverlapsAny(root Root, others []Root) bool {
	return slices.ContainsFunc(others, func(other Root) bool { return Overlaps(root, other) })
}
