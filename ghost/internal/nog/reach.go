package nog

import (
	"context"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Recent is how long an entry belongs to a repo without a ref that reaches it.
const Recent = 24 * time.Hour

// Reached is a set of IDs that holds, with each, all that it leads to.
type Reached map[string]bool

// AddRefs adds all that the refs reach.
func (set Reached) AddRefs(r Repo) error {
	pointers, err := r.Pointers()
	for i := 0; i < len(pointers) && err == nil; i++ {
		err = set.add(r, Link{pointers[i].Snapshot, KindCommit}, Link{pointers[i].Working, KindCommit})
	}
	return err
}

func (set Reached) add(r Repo, next ...Link) error {
	for len(next) > 0 {
		link := next[len(next)-1]
		next = next[:len(next)-1]
		if link.SHA1 == "" || set[link.SHA1] {
			continue
		}
		switch set[link.SHA1] = true; link.Type {
		case KindCommit:
			commit, err := r.Commit(link.SHA1)
			if err != nil {
				return err
			}
			next = append(next, Link{commit.Tree, KindTree})
			for _, parent := range commit.Parents {
				next = append(next, Link{parent, KindCommit})
			}
		case KindTree:
			tree, err := r.Tree(link.SHA1)
			if err != nil {
				return err
			}
			next = append(next, tree.Entries...)
		}
	}
	return nil
}

// addKept adds all that the refs and the entries touched since a time reach.
func (set Reached) addKept(r Repo, since time.Time) error {
	if err := set.AddRefs(r); err != nil {
		return err
	}
	fresh, err := r.NodesTouched(since, time.Now().AddDate(100, 0, 0))
	for i := 0; i < len(fresh) && err == nil; i++ {
		if !set[fresh[i]] {
			var node store.Node
			if node, err = r.Node(fresh[i]); err == nil {
				err = set.add(r, Link{node.ID, Kind(node.Kind)})
			}
		}
	}
	return err
}

// Collect removes the entries and aliases that no ref reaches, and that were last touched before a time.
func Collect(ctx context.Context, p *store.Project, before time.Time) error {
	kept := Reached{}
	// Most of the walk is done without holding up saves.
	if err := p.Read(ctx, func(tx *store.Tx) error { return kept.addKept(Repo{tx}, before) }); err != nil {
		return err
	}
	return p.Write(ctx, func(tx *store.Tx) error {
		if err := kept.addKept(Repo{tx}, before); err != nil {
			return err
		}
		old, err := tx.NodesTouched(time.Unix(0, 0), before)
		for i := 0; i < len(old) && err == nil; i++ {
			if !kept[old[i]] {
				err = tx.DeleteNode(old[i])
			}
		}
		if err != nil {
			return err
		}
		return tx.DropAliases(before)
	})
}

// Check returns the first entry that a ref reaches and that is missing or damaged, as an error.
func (r Repo) Check() error {
	set := Reached{}
	if err := set.AddRefs(r); err != nil {
		return err
	}
	for id := range set {
		node, err := r.Node(id)
		if err == nil && node.Kind != string(KindCommit) && node.Kind != string(KindTree) {
			_, _, err = r.Object(id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Base returns the latest ancestor that two commits share: one that no other such descends from. Of several it
// takes the nearest to the first commit. It is empty if there is none.
func (r Repo) Base(commit, other string) (string, error) {
	parents := map[string][]string{}
	err := r.ancestors(other, func(id string, c Commit) bool { parents[id] = c.Parents; return true })
	if err != nil {
		return "", err
	}
	var shared []string
	err = r.ancestors(commit, func(id string, _ Commit) bool {
		_, isShared := parents[id]
		if isShared {
			shared = append(shared, id)
		}
		return !isShared
	})
	if err != nil {
		return "", err
	}
	// After a merge, the shortest way may lead to an earlier one.
	earlier := map[string]bool{}
	for next := slices.Clone(shared); len(next) > 0; next = next[1:] {
		for _, parent := range parents[next[0]] {
			if !earlier[parent] {
				earlier[parent], next = true, append(next, parent)
			}
		}
	}
	if i := slices.IndexFunc(shared, func(id string) bool { return !earlier[id] }); i >= 0 {
		return shared[i], nil
	}
	return "", nil
}

// ancestors visits a commit and then, nearest first, the parents of each for which visit returns true.
func (r Repo) ancestors(start string, visit func(id string, c Commit) bool) error {
	seen := map[string]bool{"": true}
	for queue := []string{start}; len(queue) > 0; queue = queue[1:] {
		if id := queue[0]; !seen[id] {
			commit, err := r.Commit(id)
			seen[id] = true
			if err != nil {
				return err
			}
			if visit(id, commit) {
				queue = append(queue, commit.Parents...)
			}
		}
	}
	return nil
}

// Standing returns when an entry was last touched, and the IDs by which a ref could reach it: its own, or those
// of a blob's objects. There are none if the entry is missing.
func (r Repo) Standing(link Link) (touched time.Time, holders []string, err error) {
	if link.Type != KindBlob {
		node, err := r.Node(link.SHA1)
		if err != nil || node.Kind != string(link.Type) {
			return touched, nil, err
		}
		return node.Touched, []string{node.ID}, nil
	}
	aliases, err := r.Aliases(link.SHA1)
	if err != nil || len(aliases) == 0 {
		return touched, nil, err
	}
	holders, err = r.ObjectsWith(aliases[0].Blob.Hash)
	return aliases[0].Touched, holders, err
}
