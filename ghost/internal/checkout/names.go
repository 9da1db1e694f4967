package checkout

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// checkNames fails the new files that a checkout cannot hold: those in the way of another, and those whose
// names differ from another's only by case or by how an accent is encoded, which macOS and Windows take for one.
func (r *rootSync) checkNames() error {
	isNew := func(s *step) bool { return !s.found.Exists() && (s.action == Written || s.action == Marked) }
	if !slices.ContainsFunc(r.steps, isNew) {
		return nil
	}
	existing, err := r.dir.List(source.Filter{File: r.root.Reaches, Folder: r.root.Reaches})
	if err != nil {
		return err
	}
	deleted := map[string]bool{}
	for _, s := range r.steps {
		deleted[s.Name] = s.action == Deleted
	}
	// taken holds the names in use by their folded form, those of folders with a slash.
	taken, folder := map[string][]string{}, cases.Fold()
	eachLevel := func(name string, fn func(key, spelled string)) {
		for slash := ""; name != "."; name, slash = path.Dir(name), "/" {
			fn(norm.NFC.String(folder.String(name)), name+slash)
		}
	}
	take := func(key, spelled string) {
		if !slices.Contains(taken[key], spelled) {
			taken[key] = append(taken[key], spelled)
		}
	}
	for _, name := range existing {
		if !deleted[name] {
			eachLevel(name, take)
		}
	}
	for _, s := range r.steps {
		if !isNew(s) {
			continue
		}
		eachLevel(s.Name, func(key, spelled string) {
			bare := strings.TrimSuffix(spelled, "/")
			switch others := taken[key]; {
			case len(others) == 0 || slices.Contains(others, spelled):
			case slices.Contains(others, bare) || slices.Contains(others, bare+"/"):
				s.fail(fmt.Errorf("%s is a file on one side and a folder on the other; rename one of them", r.root.Join(bare)))
			case r.resolution == merge.Ours:
				s.action, s.merged, s.overruled = Kept, nil, true
			case r.resolution != merge.Theirs:
				s.fail(fmt.Errorf("its name collides by case or accent form with %s; rename one of them", r.root.Join(others[0])))
			}
		})
		if isNew(s) {
			eachLevel(s.Name, take)
		}
	}
	return nil
}
