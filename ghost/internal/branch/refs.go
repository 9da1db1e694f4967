package branch

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	branchPrefix = "branches/"
	tagPrefix    = "tags/"
)

const (
	// LiveRef is the ref of the live tree.
	LiveRef = branchPrefix + store.LiveBranch
	// NoCommit is the commit of a ref that is not set.
	NoCommit = nog.Zero
)

var (
	validRef     = regexp.MustCompile(`^(branches|tags)(/[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}){1,4}$`)
	commitPrefix = regexp.MustCompile(`^[0-9a-f]{7,40}$`)
)

func checkRef(name string) error {
	if !validRef.MatchString(name) {
		return fmt.Errorf("%w ref %.120q: it lies under branches/ or tags/, and has letters, digits, dots, dashes and underscores", nog.ErrInvalid, name)
	}
	return nil
}

// Ref is a branch or a tag.
type Ref struct {
	// Name begins with "branches/" or "tags/".
	Name string `json:"name"`
	// Commit is its last snapshot, or [NoCommit]. Saves since then are not in it.
	Commit  string    `json:"commit"`
	Subject string    `json:"subject"`
	Time    time.Time `json:"time,omitzero"`
}

// Refs returns the project's refs, by name. [LiveRef] is always among them.
func Refs(ctx context.Context, p *live.Project) ([]Ref, error) {
	return live.View(ctx, p, func(tx *store.Tx) (refs []Ref, err error) {
		pointers, err := tx.Pointers()
		if !slices.ContainsFunc(pointers, func(ptr store.Pointer) bool { return ptr.Name == LiveRef }) {
			pointers = append(pointers, store.Pointer{Name: LiveRef})
		}
		for _, ptr := range pointers {
			ref := Ref{Name: ptr.Name, Commit: cmp.Or(ptr.Snapshot, NoCommit)}
			if ptr.Snapshot != "" && err == nil {
				var commit nog.Commit
				commit, err = nog.Repo{Tx: tx}.Commit(ptr.Snapshot)
				ref.Subject = commit.Subject
				ref.Time, _ = time.Parse(time.RFC3339, commit.CommitDate) // it was checked when it was stored
			}
			refs = append(refs, ref)
		}
		slices.SortFunc(refs, func(a, b Ref) int { return strings.Compare(a.Name, b.Name) })
		return refs, err
	})
}

// Resolve returns the ID of the commit that a name stands for, or [ErrNotFound]. A name is that of a ref, of a
// branch or of a tag, or at least seven digits of a commit's ID. A branch stands for all that was saved on it.
// The live tree has [NoCommit] only while it has never had a file.
func Resolve(ctx context.Context, p *live.Project, name string) (commit string, err error) {
	ptr, err := live.View(ctx, p, func(tx *store.Tx) (store.Pointer, error) { return lookUp(tx, name) })
	if err != nil || ptr.Name == "" {
		return ptr.Snapshot, err
	}
	sums, behind, err := prepareRefs(ctx, p, []string{ptr.Name})
	if err != nil {
		return "", err
	}
	if behind {
		// No file changes, so no mount has to be told.
		err = p.Store.Write(ctx, func(tx *store.Tx) (err error) {
			ptr, err = repo{nog.Repo{Tx: tx}, p, author.Of(ctx), sums}.amend(ptr.Name)
			return err
		})
	} else {
		ptr, err = live.View(ctx, p, func(tx *store.Tx) (store.Pointer, error) { return tx.Pointer(ptr.Name) })
	}
	return cmp.Or(tipOf(ptr), NoCommit), err
}

// lookUp returns the ref that a name stands for, or a commit as a ref without a name.
func lookUp(tx *store.Tx, name string) (store.Pointer, error) {
	for _, full := range []string{name, branchPrefix + name, tagPrefix + name} {
		if validRef.MatchString(full) {
			if ptr, err := tx.Pointer(full); err != nil || ptr.Name != "" || full == LiveRef {
				ptr.Name = full
				return ptr, err
			}
		}
	}
	if commitPrefix.MatchString(name) {
		if ids, err := tx.CommitsFrom(name); err != nil || len(ids) == 1 {
			return store.Pointer{Snapshot: strings.Join(ids, "")}, err
		}
	}
	return store.Pointer{}, noSuchRef(name)
}

func noSuchRef(name string) error {
	return model.NotFound(fmt.Sprintf("there is no branch, tag or commit %.120q; `ghostfs branch list` lists them", name))
}

// refOf returns the name of the ref that a project is opened on.
func refOf(p *live.Project) string { return branchPrefix + cmp.Or(p.Config.Branch, store.LiveBranch) }

// TakeSnapshot keeps the saves on the project's branch as a commit, gives that a tag unless this is empty, and
// returns its ID. If nothing was saved and there is no message, that is the last snapshot's.
func TakeSnapshot(ctx context.Context, p *live.Project, message, tag string) (commit string, err error) {
	err = withRepo(ctx, p, []string{refOf(p)}, func(r repo) error {
		ptr, err := r.snapshot(refOf(p), cmp.Or(message, "Snapshot"), message != "")
		commit = ptr.Snapshot
		if err != nil || tag == "" {
			return err
		}
		return r.addRef(tagPrefix+strings.TrimPrefix(tag, tagPrefix), commit)
	})
	return commit, err
}

func (r repo) addRef(name, commit string) error {
	if err := checkRef(name); err != nil {
		return err
	}
	// A branch and a tag of one name would be taken for each other.
	_, short, _ := strings.Cut(name, "/")
	for _, taken := range []string{branchPrefix + short, tagPrefix + short} {
		ptr, err := r.Pointer(taken)
		if err != nil {
			return err
		}
		if ptr.Name != "" || taken == LiveRef {
			return fmt.Errorf("%s %w", taken, model.ErrExists)
		}
	}
	return r.PutPointer(store.Pointer{Name: name, Snapshot: commit, Seq: store.NoTree})
}

// MoveRef sets a ref to a commit if it stands at old, and else returns [ErrStale]. [NoCommit] creates or deletes
// it. The files of a branch follow as revisions, like any edit.
func MoveRef(ctx context.Context, p *live.Project, name, old, commit string) error {
	if err := checkRef(name); err != nil {
		return err
	}
	return withRepo(ctx, p, []string{name}, func(r repo) error {
		ptr, err := r.amend(name)
		if err != nil {
			return err
		}
		if at := cmp.Or(tipOf(ptr), NoCommit); at != old {
			return fmt.Errorf("%w: %s stands at %s, not at %.40s", model.ErrStale, name, at, old)
		}
		if commit == NoCommit {
			return r.deleteRef(name)
		}
		return r.moveRef(ptr, commit)
	})
}

func (r repo) moveRef(ptr store.Pointer, commit string) (err error) {
	if _, err := r.Commit(commit); err != nil {
		return err
	}
	if strings.HasPrefix(ptr.Name, branchPrefix) {
		if ptr.Seq, err = r.moveFiles(ptr, commit); err != nil {
			return err
		}
	}
	ptr.Snapshot, ptr.Working = commit, ""
	return r.PutPointer(ptr)
}

// moveFiles gives a branch's tree the files of a commit, and returns the last change of that tree.
func (r repo) moveFiles(ptr store.Pointer, commit string) (head int64, err error) {
	files, err := r.between(tipOf(ptr), commit)
	if err != nil {
		return 0, err
	}
	if ptr.Seq == store.NoTree {
		return store.NoTree, r.checkFiles(files)
	}
	access, err := r.access(files, ptr.Name, LiveRef)
	if err != nil {
		return 0, err
	}
	if _, err := r.apply(ptr.Name, files, access); err != nil {
		return 0, err
	}
	err = r.on(ptr.Name, func() (err error) {
		head, err = r.Head()
		return err
	})
	return head, err
}

func (r repo) deleteRef(name string) error {
	if name == LiveRef {
		return fmt.Errorf("%w ref to delete: %s is the live tree", nog.ErrInvalid, name)
	}
	if branch, ok := strings.CutPrefix(name, branchPrefix); ok {
		hosts, err := r.Hosts()
		if err != nil {
			return err
		}
		if slices.ContainsFunc(hosts, func(h store.Host) bool { return h.Branch == branch }) {
			return fmt.Errorf("%w ref to delete: %s is mounted; unmount it first", nog.ErrInvalid, name)
		}
		if err := r.On(branch, r.ClearTree); err != nil {
			return err
		}
	}
	return r.DeletePointer(name)
}
