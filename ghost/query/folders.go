package query

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/graphql"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// createFolder writes Tina's placeholder, by which the folder reaches git. Where no root tracks that, it makes an empty folder.
func (m mutation) createFolder(name, relative string) (*graphql.Object, error) {
	c, err := m.reach(name)
	if err != nil {
		return nil, err
	}
	folder := path.Join(c.Path, relative)
	file := path.Join(folder, c.Placeholder())
	if err := ghost.CheckName(file); err != nil {
		return nil, err
	} else if folder == c.Path || !ghost.Within(folder, c.Path) {
		return nil, fmt.Errorf("%.300q is not a folder within collection %s", relative, name)
	}
	entry, err := m.existing(file, false)
	if err != nil {
		return nil, err
	}
	root, within, err := m.e.live.Locate(file)
	switch {
	case err != nil:
	case root.Tracks(within):
		if entry.Blob, err = m.tx.Store(bytes.NewReader(nil), 1); err == nil {
			err = m.put(entry)
		}
	case !root.Reaches(path.Dir(within)):
		err = fmt.Errorf("%s: %w: root %s leaves it on the disk", folder, ghost.ErrUntracked, root.Path)
	default:
		err = m.makeEmptyFolder(folder)
	}
	if err != nil {
		return nil, err
	}
	return m.docObject(&doc{c, file, tina.Values{tina.TemplateKey: c.Variants()[0].Name}}), nil
}

func (m mutation) makeEmptyFolder(folder string) error {
	if err := live.CheckRoom(m.tx, folder+"/x"); err != nil {
		return err
	}
	known, err := m.tx.Live(folder + "/")
	if m.fail(err) != nil || known.Type == ghost.TypeFolder {
		return cmp.Or(err, fmt.Errorf("%s exists already", folder))
	}
	now := time.Now().UTC()
	entry := ghost.Entry{Path: folder + "/", Type: ghost.TypeFolder, Attr: model.NewFileAttr}
	entry.Mode, entry.MTime = 0o755, now.UnixNano()
	return m.fail(m.tx.Append(&ghost.Change{Kind: ghost.KindMeta, Entry: entry, Author: author.Of(m.ctx), Time: now}, model.Source{}))
}

// folders returns the folders directly in the search's that the token may know of. They come before all documents.
func (s *search) folders() (edges []edge, err error) {
	if s.folder == "" {
		return nil, nil
	}
	prefix := strings.TrimPrefix(s.folder+"/", "./")
	files, err := s.filesInFolders(prefix)
	if err != nil {
		return nil, err
	}
	empty, err := s.emptyFolders(prefix)
	seen := map[string]bool{".": true}
	for _, file := range append(files, empty...) {
		if name, _, _ := strings.Cut(strings.TrimPrefix(path.Dir(s.c.Relative(file)), prefix), "/"); !seen[name] {
			seen[name] = true
			node := graphql.Fixed("Folder", graphql.Args{"name": name, "path": "~/" + prefix + name})
			edges = append(edges, edge{store.Place{Key: []byte{0}, Path: name}, node})
		}
	}
	slices.SortFunc(edges, func(a, b edge) int { return comparePlaces(a.Place, b.Place) })
	return edges, err
}

// filesInFolders returns one document or placeholder that the token covers for each folder below a prefix.
func (s *search) filesInFolders(prefix string) (files []string, err error) {
	scan := whole(orderOf(s.c, byFolder))
	scan.From.Key, scan.Limit = bytes.TrimSuffix(keyOf(prefix), []byte{0}), 1
	scan.To.Key = append(slices.Clone(scan.From.Key), 255)
	for {
		hits, err := s.tx.Scan(scan)
		if err := cmp.Or(s.fail(err), s.Spend(1)); err != nil || len(hits) == 0 {
			return files, err
		}
		if scan.From = hits[0].Place; s.token.CanRead(hits[0].Path) {
			_, scan.From = around(hits[0].Key)
			files = append(files, hits[0].Path)
		}
	}
}

// emptyFolders returns the path that a placeholder would have in each empty folder below a prefix.
func (s *search) emptyFolders(prefix string) (files []string, err error) {
	folders, err := s.tx.Folders()
	if err := cmp.Or(s.fail(err), s.Spend(len(folders)/20)); err != nil {
		return nil, err
	}
	outer := strings.TrimPrefix(s.c.Path+"/", "./") + prefix
	for _, folder := range folders {
		file := folder.Path + s.c.Placeholder()
		if folder.Path == outer || !strings.HasPrefix(folder.Path, outer) || !s.token.CanRead(file) {
			continue
		}
		hasFiles, err := s.tx.HasFiles(folder.Path)
		if err := cmp.Or(s.fail(err), s.Spend(1)); err != nil {
			return nil, err
		}
		if !hasFiles {
			files = append(files, file)
		}
	}
	return files, nil
}
