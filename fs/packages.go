package fs

import (
	"errors"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/ghost"
)

const digestEnding = "." + ghost.DigestFile

// packages returns the folder with the digests of the dependencies whose names start with prefix.
func (c *controlFiles) packages(dependencies *digest.Dependencies, prefix string) *view {
	list := func() (entries []string, _ error) {
		for _, name := range dependencies.Names() {
			if rest, ok := strings.CutPrefix(name, prefix); ok {
				if first, _, nested := strings.Cut(rest, "/"); nested {
					entries = append(entries, first+"/")
				} else {
					entries = append(entries, rest+digestEnding)
				}
			}
		}
		slices.Sort(entries)
		return slices.Compact(entries), nil
	}
	return &view{mode: past{c.t}.folderMode(), list: list, open: func(name string) (*view, error) {
		if name, isDigest := strings.CutSuffix(name, digestEnding); isDigest {
			d, err := dependencies.Get(prefix + name)
			if errors.Is(err, ghost.ErrNotFound) {
				return nil, nil
			}
			return c.digestView(d)
		}
		if _, err := dependencies.Get(prefix + name); errors.Is(err, ghost.ErrNotFound) {
			return nil, nil
		}
		return c.packages(dependencies, prefix+name+"/"), nil
	}}
}
