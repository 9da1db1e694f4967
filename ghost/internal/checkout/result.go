package checkout

// Action says what a sync did with a file.
type Action string

// What a sync can do with a file.
const (
	// Written means that the source now has the live content.
	Written Action = "written"
	// Deleted means that the source was removed.
	Deleted Action = "deleted"
	// Merged means that the source now has the changes of both sides.
	Merged Action = "merged"
	// Marked means that the source now has conflict markers.
	Marked Action = "marked"
	// Moved means that the source has only followed a rename.
	Moved Action = "moved"
	// Kept means that the source stays as it is, and only the IDs were recorded.
	Kept Action = "kept"
	// Withdrawn means that the source has an edit which has been reverted since. It stays as it is.
	Withdrawn Action = "withdrawn"
	// Ignored means that the file and its IDs were left alone, because git would not commit it.
	Ignored Action = "ignored"
	// Conflict means that the file and its IDs were left alone.
	Conflict Action = "conflict"
)

// isSynced reports whether the sources have the file's revisions after the action.
func (a Action) isSynced() bool { return a != "" && a != Withdrawn && a != Ignored && a != Conflict }

// Outcome is the outcome of a sync for one file.
type Outcome struct {
	Path   string `json:"path"`
	Action Action `json:"action"`
	// Note explains a conflict, or warns of something else.
	Note      string   `json:"note,omitempty"`
	Revisions []string `json:"revisions"`
	// To is the file's path in the sources, if a rename has given it another.
	To string `json:"to,omitempty"`
}

// Result is the outcome of a sync.
type Result struct {
	// Files is by path, and leaves out those whose revisions the sources had already.
	Files []Outcome `json:"files"`
	// Commit is the git commit that was made, if any.
	Commit string `json:"commit,omitempty"`
	// Unclosed holds the paths of files with changes that the sync lacks, because they wait for a close.
	Unclosed []string `json:"unclosed,omitempty"`
	// Pushed is the remote and the branch that were pushed to, if any, such as "origin/main".
	Pushed string `json:"pushed,omitempty"`
	// Warnings are about the sync as a whole.
	Warnings []string `json:"warnings,omitempty"`
}
