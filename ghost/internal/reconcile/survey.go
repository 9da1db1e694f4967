package reconcile

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// survey is what a root holds on disk.
type survey struct {
	root   project.Root
	dir    *source.Dir
	ledger *source.Ledger
	files  []source.Named
	// refused holds the names that the glob matches but the database does not take.
	refused []string
}

// takeSurvey reads a root, after taking its lock if asked to. The caller closes its dir.
func takeSurvey(p *project.Folder, root project.Root, lock bool) (*survey, error) {
	dir, err := p.Sources(root)
	if err != nil {
		return nil, err
	}
	s := &survey{root: root, dir: dir}
	filter := source.Filter{Folder: root.Reaches, MaxSize: int64(p.Config.MaxFileSize)}
	filter.File = func(name string) bool {
		if !root.Matches(name) {
			return false
		}
		if project.CheckName(name) != nil {
			s.refused = append(s.refused, name)
			return false
		}
		return true
	}
	// A sync writes the ledger last, so reading it first never finds an ID whose content is yet to come.
	if lock {
		err = dir.Lock()
	}
	if err == nil {
		s.ledger, err = dir.Ledger()
	}
	if err == nil {
		s.files, err = dir.Scan(filter)
	}
	if err != nil {
		dir.Close()
		return nil, fmt.Errorf("root %s: %w", root.Path, err)
	}
	return s, nil
}

// source returns the source at a project-relative path, or the zero File.
func (s *survey) source(path string) (source.File, error) {
	name, _ := s.root.Name(path)
	i, found := slices.BinarySearchFunc(s.files, name, byName)
	if found {
		return s.files[i].File, nil
	}
	if s.root.Tracks(name) {
		return source.File{}, nil
	}
	// The file had revisions before the glob was narrowed.
	return s.dir.StatOrNone(name)
}

// content returns a source for merging.
func (r *reconciliation) content(path string, file source.File) live.Content {
	if isResolved(file) {
		return live.Stored(r.tx, file.Blob)
	}
	name, _ := r.root.Name(path)
	return live.Content{Blob: file.Blob, Read: func() ([]byte, error) { return r.dir.ReadFile(name, diff.MaxTextSize) }}
}

// hasSourcesIn reports whether a folder of the root has any.
func (s *survey) hasSourcesIn(folder string) bool {
	i, _ := slices.BinarySearchFunc(s.files, folder+"/", byName)
	return i < len(s.files) && strings.HasPrefix(s.files[i].Name, folder+"/")
}

func byName(n source.Named, name string) int { return strings.Compare(n.Name, name) }

// difference is a path whose source is not the one that was last seen to equal its live content.
type difference struct {
	live   model.Live
	source source.File
}

// compare returns the differences between the survey and the live tree in path order, and the live folders.
func (s *survey) compare(tx *store.Tx) (differences []difference, folders []model.Live, err error) {
	rest := s.files
	added := func() {
		differences = append(differences, difference{model.Live{Entry: model.Entry{Path: s.root.Join(rest[0].Name)}}, rest[0].File})
		rest = rest[1:]
	}
	err = tx.Walk(project.Prefix(s.root), func(live model.Live) error {
		if live.IsFolder() {
			folders = append(folders, live)
			return nil
		}
		name, _ := s.root.Name(live.Path)
		for len(rest) > 0 && rest[0].Name < name {
			added()
		}
		var file source.File
		if len(rest) > 0 && rest[0].Name == name {
			file, rest = rest[0].File, rest[1:]
		}
		if file.Blob != live.Blob || file.Source() != live.Source {
			differences = append(differences, difference{live, file})
		}
		return nil
	})
	for len(rest) > 0 {
		added()
	}
	return differences, folders, err
}

// touches reports whether a root lies in one of the paths, or one of them in the root.
func touches(root project.Root, paths []string) bool {
	return withinAny(root.Path, paths) || slices.ContainsFunc(paths, func(p string) bool { return project.Within(path.Clean(p), root.Path) })
}

func withinAny(file string, paths []string) bool {
	return slices.ContainsFunc(paths, func(p string) bool { return project.Within(file, p) })
}

// privateFolders returns those of the root's folders with sources in them that are private.
func (s *survey) privateFolders() live.FolderModes {
	modes, seen := live.FolderModes{}, map[string]bool{}
	for _, file := range s.files {
		for dir := path.Dir(file.Name); !seen[dir]; dir = path.Dir(dir) {
			seen[dir] = true
			folder := model.Entry{Path: path.Join(s.root.Path, dir) + "/", Type: model.TypeFolder}
			var err error
			if folder.Mode, err = s.dir.FolderMode(dir); err == nil && folder.IsPrivate() && folder.Path != "./" {
				modes[path.Clean(folder.Path)] = folder.Mode
			}
		}
	}
	return modes
}
