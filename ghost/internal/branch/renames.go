package branch

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/rename"
)

// moves returns the files that a rename, live or in the draft, keeps from being merged at one path.
func (r repo) moves(draft Draft, choice merge.Choice) (_ []rename.Move, failure error) {
	ptr, err := r.amend(LiveRef)
	if err != nil {
		return nil, err
	}
	changed, err := r.between(draft.Base, tipOf(ptr))
	if err != nil {
		return nil, err
	}
	sideOf := func(files []nog.Difference, commit string) rename.Side {
		all := sync.OnceValues(func() ([]nog.Difference, error) { return r.between("", commit) })
		side := rename.Side{Changes: map[string]rename.Change{}, HasFolder: func(dir string) bool {
			files, err := all()
			failure = cmp.Or(failure, err)
			_, _, isInRoot := project.RootOf(r.project.Roots(), dir)
			return !isInRoot || slices.ContainsFunc(files, func(file nog.Difference) bool { return strings.HasPrefix(file.Path, dir+"/") })
		}}
		for _, file := range files {
			side.Changes[file.Path] = rename.Change{Old: live.Stored(r.Tx, file.Old), New: live.Stored(r.Tx, file.New)}
		}
		return side
	}
	if len(changed) == 0 {
		return nil, nil
	}
	canHold := func(path string) bool { _, _, err := r.project.LocateTracked(path); return err == nil }
	moves := rename.Plan(sideOf(changed, tipOf(ptr)), sideOf(draft.Files, draft.Commit), choice, canHold)
	return moves, failure
}

// mergeMove returns what each of a move's paths is to hold.
func (r repo) mergeMove(move rename.Move, choice merge.Choice) (files []nog.Difference, conflict, err error) {
	merged, conflict, err := move.Merged(choice, func() (live.Content, error, error) {
		root, _, _ := project.RootOf(r.project.Roots(), move.To)
		return live.Merge(root, move.To, move.Base.Content, move.Ours.Content, move.Theirs.Content, choice)
	})
	if err != nil {
		return nil, nil, err
	}
	if conflict != nil {
		return nil, fmt.Errorf("%s (%w)", cmp.Or(move.Base.Path, move.To), conflict), nil
	}
	for _, path := range move.Paths() {
		files = append(files, nog.Difference{Path: path})
		if path == move.To {
			files[len(files)-1].New = merged.Blob
		}
	}
	return files, nil, live.Keep(r.Tx, merged, int64(r.project.Config.MaxFileSize))
}

// accessOfMove returns who may reach a moved file, given who may reach it in the draft. The more private side decides.
func (r repo) accessOfMove(move rename.Move, inDraft live.Access) (live.Access, error) {
	isLive, err := r.access([]nog.Difference{{Path: move.Ours.Path, New: move.Ours.Blob}}, LiveRef)
	ours := isLive[move.Ours.Path]
	if move.Ours.Path != "" && (inDraft.Attr == model.Attr{} || model.Narrowed(inDraft.Attr.Mode, ours.Attr.Mode) != inDraft.Attr.Mode) {
		return ours, err
	}
	return inDraft, err
}
