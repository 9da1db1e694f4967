package live

import (
	"bytes"
	"errors"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Content is a version of a file that can be merged.
type Content = model.Content

// Stored returns content that is in the database.
func Stored(tx *store.Tx, blob model.Blob) Content {
	return Content{Blob: blob, Read: func() ([]byte, error) { return model.ReadAll(tx.Open(blob)) }}
}

// Text returns content that is in memory.
func Text(text []byte) Content {
	return Content{Blob: model.BlobOf(text), Read: func() ([]byte, error) { return text, nil }}
}

// Merge returns ours with the change that leads from base to theirs. Where the two contradict each other, choice
// decides, or else conflict says why. A file that is no text can only be taken whole.
func Merge(root project.Root, path string, base, ours, theirs Content, choice merge.Choice) (merged Content, conflict, err error) {
	return mergeBy(merge.Merge, root, path, base, ours, theirs, choice)
}

func mergeBy(merger merge.Func, root project.Root, path string, base, ours, theirs Content, choice merge.Choice) (merged Content, conflict, err error) {
	switch {
	case ours.Blob == base.Blob:
		return theirs, nil, nil
	case theirs.Blob == base.Blob || theirs.Blob == ours.Blob:
		return ours, nil, nil
	}
	isTracks := path == root.Join(project.TracksFile)
	if isTracks && !base.Blob.Exists() {
		base = Text([]byte("{}")) // both sides have made their first track
	}
	switch {
	case !ours.Blob.Exists() || !theirs.Blob.Exists():
		conflict = errors.New("one side deleted it and the other changed it")
	case !base.Blob.Exists():
		conflict = errors.New("both sides created it")
	case root.Binary && !isTracks || max(base.Blob.Size, ours.Blob.Size, theirs.Blob.Size) > diff.MaxTextSize:
		conflict = errors.New("both sides changed it, and it can only be taken whole")
	default:
		if merged, conflict, err = mergeText(merger, path, [3]Content{base, ours, theirs}, choice); conflict == nil {
			return merged, nil, err
		}
	}
	switch choice {
	case merge.Ours:
		return ours, nil, nil
	case merge.Theirs:
		return theirs, nil, nil
	}
	return ours, conflict, nil
}

func mergeText(merger merge.Func, path string, sides [3]Content, choice merge.Choice) (merged Content, conflict, err error) {
	var texts [3][]byte
	for i, side := range sides {
		texts[i], err = side.Read()
		// A revision that has become pending again may have had its base pruned.
		if i == 0 && errors.Is(err, model.ErrDamaged) {
			return merged, errors.New("the version that both sides started from is gone"), nil
		}
		if err != nil {
			return merged, nil, err
		}
	}
	text, conflict := merger(path, texts[0], texts[1], texts[2], choice)
	// One of the sides may be stored already.
	merged = Text(text)
	if i := slices.IndexFunc(sides[:], func(side Content) bool { return side.Blob == merged.Blob }); i >= 0 {
		merged = sides[i]
	}
	return merged, conflict, nil
}

// Keep stores content unless the database has it.
func Keep(tx *store.Tx, content Content, limit int64) error {
	if !content.Blob.Exists() {
		return nil
	}
	stored, err := tx.HasBlob(content.Blob.Hash)
	if err != nil || stored {
		return err
	}
	text, err := content.Read()
	if err != nil {
		return err
	}
	_, err = tx.Store(bytes.NewReader(text), limit)
	return err
}

// Fate says what another version of a file has made of an edit.
type Fate uint8

const (
	// Kept means that the version has all of the edit.
	Kept Fate = iota
	// Absent means that it still has, somewhere, what the edit replaced.
	Absent
	// Changed means that it has something else there.
	Changed
)

// FateOf returns what a version has made of the change from base to edited.
func FateOf(root project.Root, path string, base, edited, version Content) (Fate, error) {
	merged, conflict, err := Merge(root, path, base, version, edited, merge.Fail)
	if err != nil || conflict == nil && merged.Blob == version.Blob {
		return Kept, err
	}
	// An addition that has been touched up must not pass for a second one.
	merged, _, err = mergeBy(merge.Strictly, root, path, base, version, edited, merge.Ours)
	if err != nil || merged.Blob != version.Blob {
		return Absent, err
	}
	if _, conflict, err = mergeBy(merge.Strictly, root, path, base, version, edited, merge.Fail); conflict != nil {
		return Changed, err
	}
	return Kept, err
}

// EditBase returns what a file's live edits started from, given its versions, newest first: the source that was last
// seen, or if that is not known, what the last edit replaced.
func EditBase(now model.Live, versions []model.Change) model.Blob {
	if now.Source.Hash != now.Blob.Hash {
		if i := slices.IndexFunc(versions, func(c model.Change) bool { return c.Prev.Hash == now.Source.Hash }); i >= 0 {
			return versions[i].Prev
		}
	}
	return versions[0].Prev
}

// rootOf returns the root that a path was last reconciled in.
func rootOf(tx *store.Tx, path string) (project.Root, error) {
	roots, err := KnownRoots(tx)
	root, _, _ := project.RootOf(roots, path)
	return root, err
}
