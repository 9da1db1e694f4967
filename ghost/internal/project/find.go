package project

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
)

// stockRoots are the content folders of Botpress 10 and 12.
var stockRoots = []Root{
	{Path: "generated/flows", Glob: "**/*.json"},
	{Path: "generated/content", Glob: "**/*.json"},
	{Path: "generated/media", Glob: "**/*", Binary: true},
	{Path: "generated/intents", Glob: "**/*.*"},
	{Path: "generated/entities", Glob: "**/*.entity.json"},
	{Path: "flows", Glob: "**/*.json"},
	{Path: "content_data", Glob: "**/*.json"},
	{Path: "content-elements", Glob: "**/*.json"},
	{Path: "media", Glob: "**/*", Binary: true},
	{Path: "intents", Glob: "**/*.*"},
	{Path: "entities", Glob: "**/*.json"},
	{Path: "qna", Glob: "**/*.json"},
}

// StockRootsIn returns the stock roots that exist. One that is under a dead or foreign mount does.
func StockRootsIn(dir string) []Root {
	if _, err := os.Lstat(below.Path(filepath.Join(dir, FPMFile))); err == nil {
		return []Root{{Path: "."}}
	}
	mounted := Mountpoints(dir)
	return slices.DeleteFunc(slices.Clone(stockRoots), func(root Root) bool {
		name := filepath.Join(dir, root.Path)
		if slices.Contains(mounted, name) {
			return false // and its daemon may be stopped
		}
		info, err := os.Stat(below.Path(name))
		return err == nil && !info.IsDir() || err != nil && (below.Path(name) != name || !isMounted(name))
	})
}

// FindProject returns the folder of the project that start is in, and the project-relative path of start.
// It looks from start upward, and also finds the project from inside a mount of it. If there is no sign of a
// project, start is taken for one.
func FindProject(start string) (dir, within string, err error) {
	given := start
	if start, err = RealPath(start); err != nil {
		return "", "", err
	}
	if cover, isCovered := coverOf(start); isCovered && below.Path(start) == start {
		within, _ = relative(cover.Mountpoint, start) // its daemon does not answer
		return cover.Mountpoint, within, nil
	}
	if _, err = existingPath(given); err != nil {
		return "", "", err
	}
	for _, m := range mounts() {
		// A mount in place is found like any other folder.
		if within, ok := relative(m.Mountpoint, start); ok && !m.inPlace {
			return m.project, within, nil
		}
	}
	dir, guessed := start, ""
	for at := start; ; at = filepath.Dir(at) {
		if isProject(at) && (guessed == "" || claims(at, guessed)) {
			dir = at
			break
		}
		if guessed == "" && looksLikeBot(at, start) {
			dir, guessed = at, at
		}
		if at == filepath.Dir(at) {
			break
		}
	}
	within, _ = relative(dir, start)
	return dir, within, nil
}

// isProject reports whether ghostfs has been set up or is running in dir.
func isProject(dir string) bool {
	for _, name := range []string{ConfigFile, dataFolder} {
		if _, err := os.Lstat(below.Path(filepath.Join(dir, name))); err == nil {
			return true
		}
	}
	return hasDaemon(dir)
}

// looksLikeBot reports whether dir has stock folders and, since a name such as media proves little, is where we
// start, holds that in a stock folder, or is the top of a checkout.
func looksLikeBot(dir, start string) bool {
	within, _ := relative(dir, start)
	_, err := os.Lstat(filepath.Join(dir, ".git"))
	return dir != filepath.Dir(dir) && filepath.Base(dir) != "generated" && slices.ContainsFunc(StockRootsIn(dir), func(root Root) bool {
		return dir == start || err == nil || Overlaps(root, Root{Path: within})
	})
}

// claims reports whether inner, which has stock folders, is a part of the project in dir rather than its own.
func claims(dir, inner string) bool {
	cfg, err := LoadConfig(dir)
	within, _ := relative(dir, inner)
	return err == nil && slices.ContainsFunc(slices.Concat(cfg.Roots, StockRootsIn(dir)), func(root Root) bool {
		return Overlaps(Root{Path: cleanRoot(dir, root.Path)}, Root{Path: within})
	})
}
