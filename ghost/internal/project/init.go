package project

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/pelletier/go-toml/v2"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// unionMerge has git keep the lines of both sides, so that syncs on two branches never conflict over their IDs.
const unionMerge = LedgerFile + " merge=union"

// Init writes cfg as the project's ghostfs.toml, sets git's union merge for .ghost-revisions in .gitattributes,
// and returns the roots. One without files gets that file, so that it survives a clone. It never replaces a ghostfs.toml.
func Init(cfg Config) ([]Root, error) {
	if err := CheckUninitialised(cfg.Dir); err != nil {
		return nil, err
	}
	p, err := OpenSources(cfg)
	if err != nil {
		return nil, err
	}
	cfg.Roots = slices.Clone(p.Roots())
	for i := range cfg.Roots {
		if cfg.Roots[i].OnPending == Hold {
			cfg.Roots[i].OnPending = ""
		}
	}
	text, err := toml.Marshal(fileOf(cfg))
	if err == nil {
		err = setUnionMerge(filepath.Join(cfg.Dir, ".gitattributes"))
	}
	for i := 0; i < len(cfg.Roots) && err == nil; i++ {
		err = keepIfEmpty(filepath.Join(p.Config.Dir, cfg.Roots[i].Path))
	}
	if err != nil {
		return nil, err
	}
	return p.Roots(), create(filepath.Join(cfg.Dir, ConfigFile), text)
}

// CheckUninitialised fails if dir has a ghostfs.toml.
func CheckUninitialised(dir string) error {
	name := filepath.Join(dir, ConfigFile)
	if _, err := os.Lstat(name); err == nil {
		return fmt.Errorf("%s exists already; edit it instead", name)
	}
	return nil
}

func setUnionMerge(name string) error {
	old, err := os.ReadFile(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) || bytes.Contains(old, []byte(unionMerge)) {
		return err
	}
	line := unionMerge + "\n"
	if len(old) > 0 && !bytes.HasSuffix(old, []byte("\n")) {
		line = "\n" + line
	}
	if err != nil {
		return create(name, []byte(line))
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString(line)
	return errors.Join(err, file.Close())
}

// keepIfEmpty gives a root folder without files a ledger, since git keeps no empty folders.
func keepIfEmpty(dir string) error {
	hasFiles := false
	err := filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			hasFiles = true
			return fs.SkipAll
		}
		return err
	})
	if err != nil || hasFiles {
		return err
	}
	return create(filepath.Join(dir, LedgerFile), []byte("# ghostfs lists synced revisions here.\n"))
}

// create writes a new file, which belongs to its folder's owner also if root writes it.
func create(name string, content []byte) error {
	defer model.InheritOwner(name)
	return os.WriteFile(name, content, 0o666)
}
