package ghost

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A save only goes to its tree's log. The staging commit of a branch is amended from there when somebody asks
// for it, so a project that takes no snapshots pays nothing for them.

// repo is the refs and commits of a project within one transaction.
type repo struct {
	nog.Repo
	m      *Manager
	author string
	sums   nog.Sums
}

// withRepo runs fn in a durable transaction. The refs are those whose saves it will need.
func (m *Manager) withRepo(ctx context.Context, refs []string, fn func(repo) error) error {
	sums, _, err := m.sumSaves(ctx, refs)
	if err != nil {
		return err
	}
	return m.update(ctx, func(tx *store.Tx) error { return fn(repo{nog.Repo{Tx: tx}, m, authorOf(ctx), sums}) })
}

// sumSaves works out the SHA-1s of the saves that the refs do not hold yet, and reports whether there are any.
func (m *Manager) sumSaves(ctx context.Context, refs []string) (sums nog.Sums, behind bool, err error) {
	sums = nog.Sums{}
	behind, err = current(ctx, m, func(tx *store.Tx) (behind bool, _ error) {
		r := repo{Repo: nog.Repo{Tx: tx}, m: m}
		for _, name := range refs {
			pointer, err := r.pointer(name)
			if err != nil {
				return false, err
			}
			saves, head, err := r.savesSince(pointer)
			if behind = behind || head != pointer.Seq; err != nil {
				return false, err
			}
			for _, blob := range saves {
				if !blob.Exists() || sums[blob.Hash] != "" {
					continue
				} else if sums[blob.Hash], err = tx.SHA1Of(blob.Hash); err == nil && sums[blob.Hash] == "" {
					sums[blob.Hash], err = nog.Sum(tx.Open(blob))
				}
				if err != nil {
					return false, err
				}
			}
		}
		return behind, nil
	})
	return sums, behind, err
}

// pointer returns a ref as it is stored. One that is not set has no commits.
func (r repo) pointer(name string) (store.Pointer, error) {
	p, err := r.Pointer(name)
	if p.Name == "" && name != LiveRef {
		p.Seq = store.NoTree
	}
	p.Name = name
	return p, err
}

func tipOf(p store.Pointer) string { return cmp.Or(p.Staging, p.Sealed) }

// on runs fn on the tree of a ref.
func (r repo) on(ref string, fn func() error) error {
	return r.On(strings.TrimPrefix(ref, branchPrefix), fn)
}

// savesSince returns the content of the files that may have changed since a ref was last amended.
func (r repo) savesSince(p store.Pointer) (saves map[string]Blob, head int64, err error) {
	if p.Seq == store.NoTree {
		return nil, p.Seq, nil
	}
	saves = map[string]Blob{}
	err = r.on(p.Name, func() error {
		_, floor, err := r.Cursor()
		if err == nil {
			head, err = r.Head()
		}
		if err != nil || head == p.Seq {
			return err
		} else if floor <= p.Seq && p.Seq > 0 {
			return r.LastChanges(p.Seq, func(c Change) error { saves[c.Path] = c.Blob; return nil })
		}
		// The log no longer tells what was deleted.
		known, err := r.between("", tipOf(p))
		if err != nil {
			return err
		}
		for _, file := range known {
			saves[file.Path] = Blob{}
		}
		return r.Walk("", func(live model.Live) error {
			if live.Type == TypeFile {
				saves[live.Path] = live.Blob
			}
			return nil
		})
	})
	return saves, head, err
}

// between returns the files that differ between two commits, either of which may be empty.
func (r repo) between(old, new string) ([]Difference, error) {
	oldTree, err := r.TreeOf(old)
	if err != nil {
		return nil, err
	}
	newTree, err := r.TreeOf(new)
	if err != nil {
		return nil, err
	}
	return r.Diff(oldTree, newTree)
}

// amend returns a ref with all of its saves in its staging commit.
func (r repo) amend(name string) (store.Pointer, error) {
	p, err := r.pointer(name)
	if err != nil {
		return p, err
	}
	saves, head, err := r.savesSince(p)
	if err != nil || head == p.Seq {
		return p, err
	}
	before, err := r.TreeOf(tipOf(p))
	if err != nil {
		return p, err
	}
	after, err := r.Amend(before, saves, r.sums)
	if err != nil {
		return p, err
	}
	switch sealed, err := r.TreeOf(p.Sealed); {
	case err != nil:
		return p, err
	case after == sealed:
		p.Staging = ""
	case after != before:
		if p.Staging, err = r.commit(after, "Saves since the last snapshot", p.Sealed); err != nil {
			return p, err
		}
	}
	p.Seq = head
	return p, r.PutPointer(p)
}

// seal amends a ref and makes its staging commit final. Without one it adds a commit only if it has to.
func (r repo) seal(name, message string, always bool, merged ...string) (store.Pointer, error) {
	p, err := r.amend(name)
	if err != nil || p.Staging == "" && p.Sealed != "" && !always {
		return p, err
	}
	tree, err := r.TreeOf(tipOf(p))
	if err == nil && tree == "" {
		tree, err = r.PutTree(nog.Tree{})
	}
	if err == nil {
		p.Sealed, err = r.commit(tree, message, append([]string{p.Sealed}, merged...)...)
	}
	if p.Staging = ""; err != nil {
		return p, err
	}
	return p, r.PutPointer(p)
}

func (r repo) commit(tree, message string, parents ...string) (string, error) {
	subject, body, _ := strings.Cut(message, "\n")
	c, err := nog.Commit{Tree: tree, Subject: subject, Message: strings.TrimSpace(body), Authors: []string{r.author}, Committer: r.author}.As(1)
	if err != nil {
		return "", err
	}
	for _, parent := range parents {
		if parent != "" {
			c.Parents = append(c.Parents, parent)
		}
	}
	return r.PutCommit(c)
}

// checkFiles refuses what could not be live.
func (r repo) checkFiles(files []Difference) error {
	for _, file := range files {
		if !file.New.Exists() {
			continue
		}
		err := CheckName(file.Path)
		if root, name, failed := r.m.Locate(file.Path); failed != nil || err != nil {
			err = cmp.Or(failed, err)
		} else if name != TracksFile {
			err = checkTracked(root, name)
		}
		if err == nil && file.New.Size > int64(r.m.cfg.MaxFileSize) {
			err = model.TooLarge(int64(r.m.cfg.MaxFileSize))
		}
		if err != nil {
			return fmt.Errorf("%w tree for a branch: %w", ErrInvalid, err)
		}
	}
	return nil
}

// apply records differences as revisions of a ref's tree. A new file takes its mode and owner from attrs.
func (r repo) apply(ref string, files []Difference, attrs map[string]Attr) (revisions []Change, err error) {
	if err := r.checkFiles(files); err != nil {
		return nil, err
	}
	err = r.on(ref, func() error {
		// Deletions go first, since a new file may take the name of a folder, or the reverse.
		for _, exists := range []bool{false, true} {
			for _, file := range files {
				if file.New.Exists() != exists {
					continue
				}
				revision, err := edit(r.Tx, Change{Entry: Entry{Path: file.Path, Blob: file.New, Attr: attrs[file.Path]}, Author: r.author}, nil)
				if err != nil {
					return err
				} else if revision.Seq != 0 {
					revisions = append(revisions, revision)
				}
			}
		}
		return nil
	})
	return revisions, err
}

// attrs returns the modes and owners that a ref's tree has for some files.
func (r repo) attrs(ref string, files []Difference) (map[string]Attr, error) {
	attrs := map[string]Attr{}
	return attrs, r.on(ref, func() error {
		for _, file := range files {
			live, err := r.Live(file.Path)
			if attrs[file.Path] = live.Attr; err != nil {
				return err
			}
		}
		return nil
	})
}
