// Package branch keeps snapshots, drafts and tags, as nog's commits and refs, and publishes a draft to the live tree.
package branch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A save only goes to its tree's log. The working commit of a branch is amended from there when somebody asks
// for it, so a project that takes no snapshots pays nothing for them.

// repo is the refs and commits of a project within one transaction.
type repo struct {
	nog.Repo
	project *live.Project
	author  string
	sums    nog.Sums
}

// withRepo runs fn in a durable transaction. The refs are those whose saves it will need.
func withRepo(ctx context.Context, p *live.Project, refs []string, fn func(repo) error) error {
	sums, _, err := prepareRefs(ctx, p, refs)
	if err != nil {
		return err
	}
	return p.Update(ctx, func(tx *store.Tx) error { return fn(repo{nog.Repo{Tx: tx}, p, author.Of(ctx), sums}) })
}

// prepareRefs does the slow part of amending refs ahead, and reports whether any was behind.
func prepareRefs(ctx context.Context, p *live.Project, refs []string) (_ nog.Sums, wasBehind bool, err error) {
	sums, backlogs, err := sumSaves(ctx, p, refs)
	for i := 0; i < len(backlogs) && err == nil; i++ {
		err = backlogs[i].workOff(ctx, p, sums)
	}
	return sums, len(backlogs) > 0, err
}

// sumSaves works out the SHA-1s of the saves that the refs do not hold yet, and returns those.
func sumSaves(ctx context.Context, p *live.Project, refs []string) (sums nog.Sums, behind []backlog, err error) {
	sums = nog.Sums{}
	behind, err = live.Current(ctx, p, func(tx *store.Tx) (behind []backlog, _ error) {
		r := repo{Repo: nog.Repo{Tx: tx}, project: p}
		for _, name := range refs {
			pointer, err := r.pointer(name)
			if err != nil {
				return nil, err
			}
			saves, head, err := r.savesSince(pointer)
			if err != nil {
				return nil, err
			}
			if head != pointer.Seq {
				behind = append(behind, backlog{pointer, saves, head})
			}
			for _, blob := range saves {
				if !blob.Exists() || sums[blob.Hash] != "" {
					continue
				}
				sums[blob.Hash], err = tx.SHA1Of(blob.Hash)
				if err == nil && sums[blob.Hash] == "" {
					sums[blob.Hash], err = nog.Sum(tx.Open(blob))
				}
				if err != nil {
					return nil, err
				}
			}
		}
		return behind, nil
	})
	return sums, behind, err
}

// pointer returns a ref as it is stored. One that is not set has no commits.
func (r repo) pointer(name string) (store.Pointer, error) {
	ptr, err := r.Pointer(name)
	if ptr.Name == "" && name != LiveRef {
		ptr.Seq = store.NoTree
	}
	ptr.Name = name
	return ptr, err
}

func tipOf(ptr store.Pointer) string { return cmp.Or(ptr.Working, ptr.Snapshot) }

// on runs fn on the tree of a ref.
func (r repo) on(ref string, fn func() error) error {
	return r.On(strings.TrimPrefix(ref, branchPrefix), fn)
}

// savesSince returns the content of the files that may have changed since a ref was last amended.
func (r repo) savesSince(ptr store.Pointer) (saves map[string]model.Blob, head int64, err error) {
	if ptr.Seq == store.NoTree {
		return nil, ptr.Seq, nil
	}
	saves = map[string]model.Blob{}
	err = r.on(ptr.Name, func() error {
		_, floor, err := r.Cursor()
		if err == nil {
			head, err = r.Head()
		}
		if err != nil || head == ptr.Seq {
			return err
		}
		if floor <= ptr.Seq && ptr.Seq > 0 {
			return r.LastChanges(ptr.Seq, func(c model.Change) error { saves[c.Path] = c.Blob; return nil })
		}
		// The log no longer tells what was deleted.
		known, err := r.between("", tipOf(ptr))
		if err != nil {
			return err
		}
		for _, file := range known {
			saves[file.Path] = model.Blob{}
		}
		return r.Walk("", func(live model.Live) error {
			if live.Type == model.TypeFile {
				saves[live.Path] = live.Blob
			}
			return nil
		})
	})
	return saves, head, err
}

// between returns the files that differ between two commits, either of which may be empty.
func (r repo) between(old, new string) ([]nog.Difference, error) {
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

// amend returns a ref with all of its saves in its working commit.
func (r repo) amend(name string) (store.Pointer, error) {
	ptr, err := r.pointer(name)
	if err != nil {
		return ptr, err
	}
	saves, head, err := r.savesSince(ptr)
	if err != nil || head == ptr.Seq {
		return ptr, err
	}
	before, err := r.TreeOf(tipOf(ptr))
	if err != nil {
		return ptr, err
	}
	after, err := r.Amend(before, saves, r.sums)
	if err != nil {
		return ptr, err
	}
	return r.advance(ptr, after, head)
}

// advance gives a ref the tree that its saves up to head have made.
func (r repo) advance(ptr store.Pointer, after string, head int64) (store.Pointer, error) {
	before, err := r.TreeOf(tipOf(ptr))
	if err != nil {
		return ptr, err
	}
	lastSnapshot, err := r.TreeOf(ptr.Snapshot)
	if err != nil {
		return ptr, err
	}
	switch {
	case after == lastSnapshot:
		ptr.Working = ""
	case after != before:
		if ptr.Working, err = r.commit(after, "Saves since the last snapshot", ptr.Snapshot); err != nil {
			return ptr, err
		}
	}
	ptr.Seq = head
	return ptr, r.PutPointer(ptr)
}

// snapshot amends a ref and makes its working commit final. Without one it adds a commit only if it has to.
func (r repo) snapshot(name, message string, always bool, merged ...string) (store.Pointer, error) {
	ptr, err := r.amend(name)
	if err != nil || ptr.Working == "" && ptr.Snapshot != "" && !always {
		return ptr, err
	}
	tree, err := r.TreeOf(tipOf(ptr))
	if err == nil && tree == "" {
		tree, err = r.PutTree(nog.Tree{})
	}
	if err == nil {
		ptr.Snapshot, err = r.commit(tree, message, append([]string{ptr.Snapshot}, merged...)...)
	}
	if err != nil {
		return ptr, err
	}
	ptr.Working = ""
	return ptr, r.PutPointer(ptr)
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
func (r repo) checkFiles(files []nog.Difference) error {
	for _, file := range files {
		if err := r.checkFile(file); err != nil {
			return fmt.Errorf("%w tree for a branch: %w", nog.ErrInvalid, err)
		}
	}
	return nil
}

func (r repo) checkFile(file nog.Difference) error {
	if !file.New.Exists() {
		return nil
	}
	if _, _, err := r.project.LocateTracked(file.Path); err != nil {
		return err
	}
	if limit := int64(r.project.Config.MaxFileSize); file.New.Size > limit {
		return model.TooLarge(limit)
	}
	return project.CheckName(file.Path)
}

// apply records differences as revisions of a ref's tree.
func (r repo) apply(ref string, files []nog.Difference, access map[string]live.Access) (revisions []model.Change, err error) {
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
				revision, err := live.Reinstate(r.Tx, model.Change{Entry: model.Entry{Path: file.Path, Blob: file.New}, Author: r.author}, access[file.Path])
				if err != nil {
					return err
				}
				if revision.Seq != 0 {
					revisions = append(revisions, revision)
				}
			}
		}
		return nil
	})
	return revisions, err
}

// access returns who could reach the new content of some files, going by the first of the refs that has had it.
func (r repo) access(files []nog.Difference, refs ...string) (map[string]live.Access, error) {
	found := map[string]live.Access{}
	for _, ref := range slices.Compact(refs) {
		finder := live.NewAccessFinder(r.Tx)
		err := r.on(ref, func() error {
			for _, file := range files {
				known := found[file.Path]
				if known.IsExact {
					continue
				}
				access, err := finder.Find(file.Path, file.New)
				if err != nil {
					return err
				}
				if access.IsExact || known.Attr == (model.Attr{}) {
					found[file.Path] = access
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}
