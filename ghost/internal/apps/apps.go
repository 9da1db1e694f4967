// Package apps proposes a project's roots. It knows some apps by their files, and keeps credentials and what git
// ignores out of any root. It changes nothing.
package apps

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// Proposal is what a project's ghostfs.toml should have.
type Proposal struct {
	// Apps names those that have been recognised.
	Apps []string
	// Roots may name folders that are yet to be made.
	Roots []project.Root
	// LeftOut is some of what stays on the disk.
	LeftOut []Omission
	// Empty holds the paths of the roots that track no file yet.
	Empty []string
	// Likely, if there are no roots, holds values for --root, each as one word of a shell.
	Likely []string
}

// Omission is a file or folder that is not tracked. In the table of apps, Path is a glob.
type Omission struct{ Path, Why string }

// survey is the work on one Proposal.
type survey struct {
	Proposal
	ctx    context.Context
	folder fs.FS
	// history is nil outside a checkout.
	history *git.History
	content []content
	exclude []string
}

// Propose looks at the project folder of cfg. If cfg has roots, it only adds to what they exclude.
func Propose(ctx context.Context, cfg project.Config) (Proposal, error) {
	if err := project.CheckUninitialised(cfg.Dir); err != nil {
		return Proposal{}, err
	}
	cfg.GuessRoots = false
	given, err := project.OpenSources(cfg)
	if err != nil {
		return Proposal{}, err
	}
	dir := given.Config.Dir
	s := &survey{ctx: ctx, folder: os.DirFS(dir), history: git.FindHistory(ctx, dir)}
	if s.Roots = slices.Clone(given.Roots()); len(s.Roots) == 0 {
		s.recognise()
		s.chooseRoots(project.StockRootsIn(dir), given.Config.HasDatabase())
	} else if slices.ContainsFunc(tinaSigns, func(glob string) bool { return matches(s.folder, glob) != nil }) {
		s.Apps = []string{Tina}
	}
	for i, root := range s.Roots {
		if s.Roots[i], err = s.narrow(root); err != nil {
			return Proposal{}, fmt.Errorf("root %s: %w", root.Path, err)
		}
	}
	if len(s.Roots) == 0 {
		for _, root := range s.likelyRoots() {
			s.Likely = append(s.Likely, model.ShellWord(root))
		}
	}
	slices.SortStableFunc(s.LeftOut, func(a, b Omission) int { return strings.Compare(a.Path, b.Path) })
	s.LeftOut = slices.CompactFunc(s.LeftOut, func(a, b Omission) bool { return a.Path == b.Path })
	return s.Proposal, nil
}

// Init is [project.Init] with the proposed roots. It makes those that are missing.
func (p Proposal) Init(cfg project.Config) ([]project.Root, error) {
	cfg.Roots, cfg.GuessRoots = p.Roots, false
	if slices.Contains(p.Apps, Tina) {
		cfg.RichText = project.RichTextTree
	}
	for _, root := range p.Roots {
		if err := makeFolder(filepath.Join(cfg.Dir, root.Path)); err != nil {
			return nil, err
		}
	}
	return project.Init(cfg)
}

// makeFolder makes what is missing of a folder, for the owner of the one that it is in.
func makeFolder(dir string) error {
	if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
		return nil // opening the root names any other fault
	}
	if err := makeFolder(filepath.Dir(dir)); err != nil {
		return err
	}
	defer model.InheritOwner(dir)
	return os.Mkdir(dir, 0o777)
}

// maxDepth is how far below the project folder an app is looked for.
const maxDepth = 2

// recognise takes the outermost apps that have files of content. If none has, it takes the outermost.
func (s *survey) recognise() {
	var empty *survey
	level := []string{"."}
	for range maxDepth + 1 {
		found := *s
		for _, dir := range level {
			found.recogniseIn(dir)
		}
		if found.Apps != nil && (found.content == nil || slices.ContainsFunc(found.content, s.hasFiles)) {
			*s = found
			return
		}
		if found.Apps != nil && empty == nil {
			empty = &found
		}
		level = s.foldersIn(level)
	}
	if empty != nil {
		*s = *empty
	}
}

func (s *survey) hasFiles(c content) bool {
	files, _ := s.walk(project.Root{Path: c.folder, Glob: c.glob})
	return files != nil
}

// foldersIn leaves out other repositories, whose files a sync could not commit.
func (s *survey) foldersIn(dirs []string) (folders []string) {
	for _, dir := range dirs {
		entries, _ := fs.ReadDir(s.folder, dir) // what cannot be read cannot be a root either
		for _, entry := range entries {
			name := entry.Name()
			if entry.IsDir() && (name == ".node-red" || !isNeverContent(name)) && !isFolder(s.folder, path.Join(dir, name, ".git")) {
				folders = append(folders, path.Join(dir, name))
			}
		}
	}
	return folders[:min(len(folders), maxLooked)]
}

func (s *survey) recogniseIn(dir string) {
	folder, err := fs.Sub(s.folder, dir)
	if err != nil {
		return
	}
	for _, a := range known {
		lacks := func(globs []string) bool {
			return !slices.ContainsFunc(globs, func(glob string) bool { return matches(folder, glob) != nil })
		}
		if slices.ContainsFunc(a.signs, lacks) {
			continue
		}
		found := a.content
		if a.configured != nil {
			found = slices.Concat(found, a.configured(folder))
		}
		if len(found) > 0 || dir == "." && a.isStock {
			s.add(a, dir, found)
		}
	}
}

func (s *survey) add(a app, dir string, found []content) {
	if !slices.Contains(s.Apps, a.name) {
		s.Apps = append(s.Apps, a.name)
	}
	for _, c := range found {
		c.folder = path.Join(dir, c.folder)
		switch {
		case !fs.ValidPath(c.folder):
			s.LeftOut = append(s.LeftOut, Omission{c.folder, "it is outside the project"})
		case s.isIgnoredWhole(c.folder):
			s.LeftOut = append(s.LeftOut, Omission{c.folder, ignored})
		default:
			s.content = append(s.content, c)
		}
	}
	for _, glob := range a.exclude {
		s.exclude = append(s.exclude, path.Join(project.EscapeGlob(dir), glob))
	}
	for _, other := range a.other {
		for _, name := range matches(s.folder, path.Join(project.EscapeGlob(dir), other.Path)) {
			s.LeftOut = append(s.LeftOut, Omission{name, other.Why})
		}
	}
}

// chooseRoots makes a root of each outermost folder with content. The stock roots stay as they are, since the project
// mounts with them today. Only before its first mount may they become part of a larger root.
func (s *survey) chooseRoots(stock []project.Root, hasDatabase bool) {
	all := slices.DeleteFunc(s.content, func(c content) bool {
		return slices.ContainsFunc(stock, func(root project.Root) bool {
			return project.Within(c.folder, root.Path) || hasDatabase && project.Within(root.Path, c.folder)
		})
	})
	for _, root := range stock {
		all = append(all, content{root.Path, cmp.Or(root.Glob, project.DefaultGlob), root.Binary})
	}
	slices.SortStableFunc(all, func(a, b content) int {
		return len(project.Prefix(project.Root{Path: a.folder})) - len(project.Prefix(project.Root{Path: b.folder}))
	})
	var globs [][]string
	for _, c := range all {
		i := slices.IndexFunc(s.Roots, func(root project.Root) bool { return project.Within(c.folder, root.Path) })
		if i < 0 {
			i, s.Roots, globs = len(s.Roots), append(s.Roots, project.Root{Path: c.folder, Binary: true}), append(globs, nil)
		}
		glob := c.glob
		if within, _ := s.Roots[i].Name(c.folder); c.folder != s.Roots[i].Path {
			glob = project.EscapeGlob(within) + "/" + glob
		}
		if !slices.Contains(globs[i], glob) {
			globs[i] = append(globs[i], glob)
		}
		s.Roots[i].Binary = s.Roots[i].Binary && c.isBinary
	}
	for i := range s.Roots {
		root := &s.Roots[i]
		if root.Glob = strings.Join(globs[i], ","); len(globs[i]) > 1 {
			root.Glob = "{" + root.Glob + "}"
		}
		for _, glob := range s.exclude {
			if within, isInRoot := strings.CutPrefix(glob, project.EscapeGlob(project.Prefix(*root))); isInRoot {
				root.Exclude = root.Exclude.With(within)
			}
		}
	}
	slices.SortFunc(s.Roots, func(a, b project.Root) int { return strings.Compare(a.Path, b.Path) })
}

// narrow returns a root that excludes the secrets that it would track, and what git ignores in it.
func (s *survey) narrow(root project.Root) (project.Root, error) {
	files, folders := s.walk(root)
	if files == nil {
		s.Empty = append(s.Empty, root.Path)
	}
	for i, secret := range secrets {
		found := slices.DeleteFunc(slices.Clone(files), func(name string) bool { return !doublestar.MatchUnvalidated(secret.Path, name) })
		mayAppear := slices.ContainsFunc(append(folders, ""), func(folder string) bool { return root.Tracks(folder + secretSamples[i]) })
		if len(found) > 0 || mayAppear && !root.Binary {
			root.Exclude = root.Exclude.With(secret.Path)
		}
		for _, name := range found {
			s.LeftOut = append(s.LeftOut, Omission{root.Join(name), secret.Why})
		}
	}
	if s.history == nil || s.isIgnoredWhole(root.Path) {
		return root, nil
	}
	names := slices.Concat(folders, slices.DeleteFunc(files, root.Excludes), s.listedInGitignore(root))
	exclusions, err := Exclusions(s.ctx, s.history, root, names)
	for _, name := range names {
		if glob := exclusions[name]; glob != "" && !root.Excludes(strings.TrimSuffix(name, "/")) {
			root.Exclude = root.Exclude.With(glob)
			s.LeftOut = append(s.LeftOut, Omission{root.Join(glob), ignored})
		}
	}
	return root, err
}

// walk returns the names of the files that a root tracks, and those of the folders that it reaches, with a slash.
func (s *survey) walk(root project.Root) (files, folders []string) {
	_ = fs.WalkDir(s.folder, root.Path, func(file string, entry fs.DirEntry, err error) error {
		name, _ := root.Name(file)
		switch {
		case err != nil || file == root.Path: // the first mount tells of what cannot be read
		case entry.IsDir() && !root.Reaches(name):
			return fs.SkipDir
		case entry.IsDir():
			folders = append(folders, name+"/")
		case root.Tracks(name):
			files = append(files, name)
		}
		return nil //nolint:nilerr // see above
	})
	return files, folders
}

// maxSettings is the size past which a file is not read.
const maxSettings = 16 << 20

// readText returns nothing for a file that cannot be read.
func readText(folder fs.FS, name string) []byte {
	if info, err := fs.Stat(folder, name); err != nil || !info.Mode().IsRegular() || info.Size() > maxSettings {
		return nil
	}
	file, err := folder.Open(name)
	if err != nil {
		return nil
	}
	defer file.Close()
	data, _ := io.ReadAll(io.LimitReader(file, maxSettings))
	text, _ := textfile.Decode(data)
	return text
}

func matches(folder fs.FS, glob string) []string {
	names, _ := doublestar.Glob(folder, glob, doublestar.WithNoFollow()) // the globs are well-formed
	return names
}

func isFolder(folder fs.FS, name string) bool {
	info, err := fs.Stat(folder, name)
	return err == nil && info.IsDir()
}
