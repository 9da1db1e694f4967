// Package rename finds the files and folders that either side of a merge has renamed, by git's rules, and says where
// each file belongs afterwards. It changes nothing itself.
package rename

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Change is what a side has done at a path. Content that is known only by its hash has no Read.
type Change struct{ Old, New model.Content }

// Side is one side of a merge.
type Side struct {
	// Changes is by path.
	Changes map[string]Change
	// HasFolder reports whether the side has any file in a folder.
	HasFolder func(dir string) bool
}

// File is a file as one side has it. Its Path is empty if the side lacks it.
type File struct {
	Path string
	model.Content
}

// Move is a file that cannot be merged at one path.
type Move struct {
	Base, Ours, Theirs File
	// To is where its merged content belongs, and is empty if the file goes. Its other paths end up free.
	To string
	// Conflict says how the sides contradict each other about its name. To then follows the choice, if one was made.
	Conflict error
}

// Paths returns all paths that the move speaks of.
func (m Move) Paths() []string {
	paths := []string{m.Base.Path, m.Ours.Path, m.Theirs.Path, m.To}
	slices.Sort(paths)
	return slices.DeleteFunc(slices.Compact(paths), func(path string) bool { return path == "" })
}

// Plan returns the moves of a merge. canHold reports whether a file may be put at a path. Files that are in no move are
// merged where they are.
func Plan(ours, theirs Side, choice merge.Choice, canHold func(path string) bool) []Move {
	p := planner{ours: analyse(ours, theirs), theirs: analyse(theirs, ours), choice: choice, canHold: canHold}
	var moves []Move
	renamed := slices.Concat(slices.Collect(maps.Keys(p.ours.files)), slices.Collect(maps.Keys(p.theirs.files)))
	slices.Sort(renamed)
	for _, from := range slices.Compact(renamed) {
		if move, isNeeded := p.follow(from); isNeeded {
			moves = append(moves, move)
		}
	}
	for _, file := range p.ours.newFiles() {
		if to := p.relocated(file.Path, p.theirs); to != file.Path {
			moves = append(moves, Move{Ours: file, To: to})
		}
	}
	for _, file := range p.theirs.newFiles() {
		if to := p.relocated(file.Path, p.ours); to != file.Path {
			moves = append(moves, Move{Theirs: file, To: to})
		}
	}
	return p.withoutCollisions(moves)
}

type planner struct {
	ours, theirs *renames
	choice       merge.Choice
	canHold      func(string) bool
}

// follow decides on a file that at least one side has renamed.
func (p planner) follow(from string) (_ Move, isNeeded bool) {
	base := p.ours.Changes[from].Old
	if _, isRenamed := p.theirs.files[from]; isRenamed {
		base = p.theirs.Changes[from].Old
	}
	m := Move{Base: File{from, base}, Ours: p.ours.version(from, base), Theirs: p.theirs.version(from, base)}
	ourPlace, theirPlace := m.Ours.Path, m.Theirs.Path
	if ourPlace != from {
		ourPlace = p.relocated(ourPlace, p.theirs)
	}
	if theirPlace != from {
		theirPlace = p.relocated(theirPlace, p.ours)
	}
	switch {
	case ourPlace == from:
		m.To = theirPlace
		return m, m.Ours.Blob != base.Blob || m.To != m.Theirs.Path
	case theirPlace == from:
		m.To = ourPlace
		return m, m.Theirs.Blob != base.Blob || m.To != m.Ours.Path
	case ourPlace == theirPlace:
		m.To = ourPlace
		return m, true
	case ourPlace == "" || theirPlace == "":
		m.Conflict = errors.New("one side deleted it and the other renamed it to " + cmp.Or(m.Ours.Path, m.Theirs.Path))
	default:
		m.Conflict = fmt.Errorf("one side renamed it to %s and the other to %s", m.Ours.Path, m.Theirs.Path)
	}
	if m.To = ourPlace; p.choice == merge.Theirs {
		m.To = theirPlace
	}
	return m, true
}

// relocated returns where a new name belongs, given the folders that the other side has renamed.
func (p planner) relocated(path string, other *renames) string {
	if _, hasToo := other.Changes[path]; hasToo || path == "" {
		return path
	}
	if to := other.inRenamedFolder(path); to != path && p.canHold(to) {
		return to
	}
	return path
}

// withoutCollisions leaves out the moves that meet another file. Merging by path then finds those conflicts.
func (p planner) withoutCollisions(moves []Move) []Move {
	uses := map[string]int{}
	for _, m := range moves {
		for _, path := range m.Paths() {
			uses[path]++
		}
	}
	return slices.DeleteFunc(moves, func(m Move) bool {
		return slices.ContainsFunc(m.Paths(), func(path string) bool {
			isOtherFile := path != m.Ours.Path && p.ours.Changes[path].New.Blob.Exists() ||
				path != m.Theirs.Path && p.theirs.Changes[path].New.Blob.Exists()
			return uses[path] > 1 || isOtherFile
		})
	})
}

// All returns the new paths of the files that a side has renamed, by their old ones, whatever the other side has done.
func All(side Side) map[string]string {
	side.HasFolder = func(string) bool { return true }
	return analyse(side, side).files
}

// Merged returns the content that belongs at To. If both sides have the file, that is what both returns.
func (m Move) Merged(choice merge.Choice, both func() (_ model.Content, conflict, err error)) (merged model.Content, conflict, err error) {
	switch {
	case m.Conflict != nil && choice == merge.Fail:
		return merged, m.Conflict, nil
	case m.To == "":
		return merged, nil, nil
	case m.Ours.Path == "":
		return m.Theirs.Content, nil, nil
	case m.Theirs.Path == "":
		return m.Ours.Content, nil, nil
	}
	return both()
}
