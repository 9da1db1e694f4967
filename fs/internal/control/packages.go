package control

import (
	"errors"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

const digestEnding = "." + ghost.DigestFile

// packages returns the folder with the digests of the dependencies whose names start with prefix.
func (c *Files) packages(prefix string) *View {
	list := func() (entries []string, _ error) {
		for _, name := range c.dependencies.Names() {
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
	return &View{Mode: c.folderMode(), List: list, Open: func(name string) (*View, error) {
		if name, isDigest := strings.CutSuffix(name, digestEnding); isDigest {
			d, err := c.dependencies.Get(prefix + name)
			if errors.Is(err, ghost.ErrNotFound) {
				return nil, nil
			}
			return c.digestView(d)
		}
		if _, err := c.dependencies.Get(prefix + name); errors.Is(err, ghost.ErrNotFound) {
			return nil, nil
		}
		return c.packages(prefix + name + "/"), nil
	}}
}
