package nog

import (
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Copy adds an entry of another repo, with all that it reaches but for what is done.
func (r Repo) Copy(from Repo, link Link, done Reached) (err error) {
	if done[string(link.Type)+link.SHA1] {
		return nil
	}
	done[string(link.Type)+link.SHA1] = true
	switch link.Type {
	case KindBlob:
		blob, err := from.blobFor(link.SHA1, nil)
		if err != nil {
			return err
		}
		return r.copyBlob(from, blob)
	case KindObject:
		object, blob, err := from.Object(link.SHA1)
		if err == nil {
			err = r.copyBlob(from, blob)
		}
		if err == nil {
			_, err = put(r, KindObject, object, store.Node{Blob: blob, Count: 1})
		}
		return err
	case KindTree:
		tree, err := from.Tree(link.SHA1)
		for i := 0; i < len(tree.Entries) && err == nil; i++ {
			err = r.Copy(from, tree.Entries[i], done)
		}
		if err == nil {
			_, err = r.PutTree(tree)
		}
		return err
	}
	commit, err := from.Commit(link.SHA1)
	if err == nil {
		err = r.Copy(from, Link{commit.Tree, KindTree}, done)
	}
	for i := 0; i < len(commit.Parents) && err == nil; i++ {
		err = r.Copy(from, Link{commit.Parents[i], KindCommit}, done)
	}
	if err == nil {
		_, err = r.PutCommit(commit)
	}
	return err
}

func (r Repo) copyBlob(from Repo, blob model.Blob) error {
	_, err := r.Store(from.Open(blob), blob.Size)
	if err == nil {
		_, err = r.Name(blob, nil)
	}
	return err
}
