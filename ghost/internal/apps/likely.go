package apps

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

var (
	contentEndings = strings.Fields(".json .yml .yaml .toml .md .mdx .markdown .txt .csv .xml .tid .aiml .rive .png .jpg .jpeg .gif .webp .svg .mp3 .mp4 .pdf")
	toolFolders    = strings.Fields("node_modules vendor venv __pycache__ dist build out target coverage cache tmp logs test tests")
	// settingsFolders tend to hold passwords.
	settingsFolders = strings.Fields("config configs conf settings secrets credentials certs keys")
	// toolFiles are starts of names.
	toolFiles = strings.Fields("package tsconfig jsconfig composer docker-compose compose pnpm- pyproject cargo requirements readme license changelog config settings")
)

func isNeverContent(folder string) bool {
	return strings.HasPrefix(folder, ".") || slices.Contains(toolFolders, folder)
}

// maxLooked bounds the entries that are looked at in one folder and below it.
const maxLooked = 5000

// likelyRoots returns the folders, two deep at most, in which most files look like content. Without any, it returns
// the project folder with a glob of such files in it.
func (s *survey) likelyRoots() []string {
	if folders := s.likelyIn(".", 2); folders != nil {
		return folders
	}
	var names []string
	entries, _ := fs.ReadDir(s.folder, ".") // the folder has been opened before
	for _, entry := range entries {
		name := entry.Name()
		isTools := slices.ContainsFunc(toolFiles, func(start string) bool { return strings.HasPrefix(strings.ToLower(name), start) })
		isSecret := slices.ContainsFunc(secrets, func(secret Omission) bool { return project.NewGlobs(secret.Path).Covers(name) })
		if entry.Type().IsRegular() && looksLikeContent(name) && !isTools && !isSecret {
			names = append(names, project.EscapeGlob(name))
		}
	}
	if names == nil {
		return nil
	}
	return []string{".:{" + strings.Join(names, ",") + "}"}
}

func (s *survey) likelyIn(dir string, depth int) (folders []string) {
	entries, _ := fs.ReadDir(s.folder, dir) // what cannot be read cannot be a root either
	for _, entry := range entries {
		switch folder := path.Join(dir, entry.Name()); {
		case !entry.IsDir() || isNeverContent(entry.Name()) || slices.Contains(settingsFolders, entry.Name()) || s.isIgnoredWhole(folder):
		case s.isMostlyContent(folder):
			folders = append(folders, folder)
		case depth > 1:
			folders = append(folders, s.likelyIn(folder, depth-1)...)
		}
	}
	return folders
}

func (s *survey) isMostlyContent(folder string) bool {
	looked, files, content := 0, 0, 0
	_ = fs.WalkDir(s.folder, folder, func(_ string, entry fs.DirEntry, err error) error {
		switch looked++; {
		case looked > maxLooked:
			return fs.SkipAll
		case err != nil:
		case entry.IsDir() && isNeverContent(entry.Name()):
			return fs.SkipDir
		case looksLikeContent(entry.Name()):
			files, content = files+1, content+1
		case !entry.IsDir() && !strings.HasPrefix(entry.Name(), "."):
			files++
		}
		return nil //nolint:nilerr // what cannot be read does not count
	})
	return content > 0 && content*5 >= files*4
}

func looksLikeContent(name string) bool {
	return !strings.HasPrefix(name, ".") && slices.Contains(contentEndings, strings.ToLower(path.Ext(name)))
}
