//go:build linux

package ghost

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
)

const (
	// LiveRef is the ref of the live tree.
	LiveRef = branch.LiveRef
	// NoCommit is the commit of a ref that is not set.
	NoCommit = branch.NoCommit
)

// Ref is a branch or a tag.
// It has a Name, the Commit of its last snapshot, and the Subject and Time of that.
type Ref = branch.Ref

// Refs returns the project's refs, by name. [LiveRef] is always among them.
func (m *Manager) Refs(ctx context.Context) ([]Ref, error) {
	return branch.Refs(ctx, m.live)
}

// Resolve returns the ID of the commit that a name stands for, or [ErrNotFound]. A name is that of a ref, of a
// branch or of a tag, or at least seven digits of a commit's ID. A branch stands for all that was saved on it.
// The live tree has [NoCommit] only while it has never had a file.
func (m *Manager) Resolve(ctx context.Context, name string) (commit string, err error) {
	return branch.Resolve(ctx, m.live, name)
}

// TakeSnapshot keeps the saves on the Manager's branch as a commit, gives that a tag unless this is empty, and
// returns its ID. If nothing was saved and there is no message, that is the last snapshot's.
func (m *Manager) TakeSnapshot(ctx context.Context, message, tag string) (commit string, err error) {
	return branch.TakeSnapshot(ctx, m.live, message, tag)
}

// MoveRef sets a ref to a commit if it stands at old, and else returns [ErrStale]. [NoCommit] creates or deletes
// it. The files of a branch follow as revisions, like any edit.
func (m *Manager) MoveRef(ctx context.Context, name, old, commit string) error {
	return branch.MoveRef(ctx, m.live, name, old, commit)
}

// CreateBranch starts a draft from what a name stands for, as in [Manager.Resolve], or from the live tree if that
// is empty. A branch to start from gets a snapshot. No content is copied.
func (m *Manager) CreateBranch(ctx context.Context, name, from string) (commit string, err error) {
	return branch.Create(ctx, m.live, name, from)
}

// DeleteRef removes a branch or a tag, and returns the commit that it stood at, which gc keeps for a day. Unless
// forced, it refuses a branch with changes that were never published.
func (m *Manager) DeleteRef(ctx context.Context, name string, force bool) (commit string, err error) {
	return branch.DeleteRef(ctx, m.live, name, force)
}

// RestoreRef gives the Manager's branch the files of what a name stands for, in one transaction, and returns the
// revisions. What it replaces gets a snapshot first.
func (m *Manager) RestoreRef(ctx context.Context, name string) (revisions []Change, err error) {
	return branch.RestoreRef(ctx, m.live, name)
}

// RequireLive returns an error on a draft, which has no sources and nothing pending. The action is named in it.
func (m *Manager) RequireLive(action string) error {
	return m.live.RequireLive(action)
}

// Draft is a branch as compared with where it left the live tree, or was last published.
// It has its Ref, the
// Commit with all that was saved on it, the Base that this is compared with, and the Files that differ.
type Draft = branch.Draft

// Draft returns what publishing a branch would bring.
func (m *Manager) Draft(ctx context.Context, name string) (Draft, error) {
	return branch.ReadDraft(ctx, m.live, name)
}

// PublishOptions shapes [Manager.Publish].
// Seen, if not empty, is the Commit of the [Draft] that was reviewed; with any other the
// result is [ErrStale]. Resolution settles conflicts: [TakeOurs] for the live tree, and [TakeTheirs] for the draft.
type PublishOptions = branch.PublishOptions

// Publish merges a branch into the live tree, all of it or, with [ErrConflict], nothing. It returns the
// revisions, which are pending like any others.
func (m *Manager) Publish(ctx context.Context, name string, opts PublishOptions) (revisions []Change, err error) {
	return branch.Publish(ctx, m.live, name, opts)
}

// Difference is a file's Path with its Old and New content. A zero Blob means that there is no file.
type Difference = nog.Difference

// CommitEntry is what a commit has at a path: a file's content, or else the names in a folder.
// They are in Blob and Names.
type CommitEntry = branch.CommitEntry

// ReadCommit returns what a commit has at a path, or [ErrNotFound]. The project folder has the empty path.
func (m *Manager) ReadCommit(ctx context.Context, commit, path string) (CommitEntry, error) {
	return branch.ReadCommit(ctx, m.live, commit, path)
}

// WriteRefDiff writes the patch between what two names stand for, in git's format. The Paths of opts are not used.
func (m *Manager) WriteRefDiff(ctx context.Context, w io.Writer, from, to string, opts DiffOptions) error {
	return branch.WriteDiff(ctx, m.live, w, from, to, opts)
}
