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

// macOS and Windows take two names for one if they differ only by case, or by how an accent is encoded.

func folded(name string) string { return norm.NFC.String(cases.Fold().String(name)) }

// listing is the files that a root had before the sync.
type listing struct {
	files []string
	// spellings holds them by their folded names.
	spellings map[string][]string
}

func (r *rootSync) list() (*listing, error) {
	if r.names != nil {
		return r.names, nil
	}
	files, err := r.dir.List(source.Filter{File: r.root.Reaches, Folder: r.root.Reaches})
	if err != nil {
		return nil, fmt.Errorf("root %s: %w", r.root.Path, err)
	}
	r.names = &listing{files, map[string][]string{}}
	for _, name := range files {
		key := folded(name)
		r.names.spellings[key] = append(r.names.spellings[key], name)
	}
	return r.names, nil
}

func (l *listing) has(name string) bool {
	_, found := slices.BinarySearch(l.files, name)
	return found
}

// stat returns the source of just that name, also where the disk would answer with one in another case.
func (p place) stat() (source.File, error) {
	file, err := p.dir.Stat(p.name)
	if err != nil || !file.Blob.Exists() {
		return file, err
	}
	names, err := p.list()
	if err != nil || names.has(p.name) {
		return file, nil //nolint:nilerr // a root that cannot be listed can still take edits
	}
	others := names.spellings[folded(p.name)]
	if len(others) > 0 && !slices.ContainsFunc(others, func(other string) bool { return norm.NFC.String(other) == norm.NFC.String(p.name) }) {
		return source.File{}, nil
	}
	return file, nil
}

// takesName reports whether the step puts a file where the sources have none.
func (s *step) takesName() bool {
	return s.action.isSynced() && s.action != Kept && s.action != Deleted && (s.from != s.to || !s.found.Blob.Exists())
}

// checkNames fails the new files that a checkout cannot hold: those in the way of another, and those whose names
// another has on macOS and Windows.
func (y *syncer) checkNames() error {
	for _, r := range y.roots {
		arriving := slices.DeleteFunc(slices.Clone(y.steps), func(s *step) bool { return s.to.rootSync != r || !s.takesName() })
		if len(arriving) == 0 {
			continue
		}
		taken, err := y.namesThatStay(r)
		if err != nil {
			return err
		}
		for _, s := range arriving {
			if y.checkName(s, taken); s.takesName() {
				eachLevel(s.to.name, taken.add)
			}
		}
	}
	return nil
}

// takenNames holds the names in use by their folded form, those of folders with a slash.
type takenNames map[string][]string

func (t takenNames) add(key, spelled string) {
	if !slices.Contains(t[key], spelled) {
		t[key] = append(t[key], spelled)
	}
}

func eachLevel(name string, fn func(key, spelled string)) {
	for slash := ""; name != "."; name, slash = path.Dir(name), "/" {
		fn(folded(name), name+slash)
	}
}

func (y *syncer) namesThatStay(r *rootSync) (takenNames, error) {
	existing, err := r.list()
	if err != nil {
		return nil, err
	}
	leaving := map[place]bool{}
	for _, s := range y.steps {
		if s.action == Deleted || s.takesName() {
			leaving[s.from] = true
		}
	}
	taken := takenNames{}
	for _, name := range existing.files {
		if !leaving[place{r, name}] {
			eachLevel(name, taken.add)
		}
	}
	return taken, nil
}

func (y *syncer) checkName(s *step, taken takenNames) {
	root := s.to.root
	eachLevel(s.to.name, func(key, spelled string) {
		bare := strings.TrimSuffix(spelled, "/")
		switch others := taken[key]; {
		case len(others) == 0 || slices.Contains(others, spelled):
		case slices.Contains(others, bare) || slices.Contains(others, bare+"/"):
			s.fail(fmt.Errorf("%s is a file on one side and a folder on the other; rename one of them", root.Join(bare)))
		case y.Resolution == merge.Ours:
			s.action, s.merged, s.overruled, s.to = Kept, nil, true, s.from
		case y.Resolution != merge.Theirs:
			s.fail(fmt.Errorf("its name collides by case or accent form with %s; rename one of them", root.Join(others[0])))
		}
	})
}
