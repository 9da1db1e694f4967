package ghost

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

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
		return fmt.Errorf("%w ref %.120q: it lies under branches/ or tags/, and has letters, digits, dots, dashes and underscores", ErrInvalid, name)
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
func (m *Manager) Refs(ctx context.Context) ([]Ref, error) {
	return view(ctx, m, func(tx *store.Tx) (refs []Ref, err error) {
		pointers, err := tx.Pointers()
		if !slices.ContainsFunc(pointers, func(p store.Pointer) bool { return p.Name == LiveRef }) {
			pointers = append(pointers, store.Pointer{Name: LiveRef})
		}
		for _, p := range pointers {
			ref := Ref{Name: p.Name, Commit: cmp.Or(p.Sealed, NoCommit)}
			if p.Sealed != "" && err == nil {
				var commit nog.Commit
				commit, err = nog.Repo{Tx: tx}.Commit(p.Sealed)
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
func (m *Manager) Resolve(ctx context.Context, name string) (commit string, err error) {
	p, err := view(ctx, m, func(tx *store.Tx) (store.Pointer, error) { return lookUp(tx, name) })
	if err != nil || p.Name == "" {
		return p.Sealed, err
	}
	sums, behind, err := m.sumSaves(ctx, []string{p.Name})
	if err == nil && behind {
		// No file changes, so no mount has to be told.
		err = m.store.Write(ctx, func(tx *store.Tx) (err error) {
			p, err = repo{nog.Repo{Tx: tx}, m, authorOf(ctx), sums}.amend(p.Name)
			return err
		})
	} else if err == nil {
		p, err = view(ctx, m, func(tx *store.Tx) (store.Pointer, error) { return tx.Pointer(p.Name) })
	}
	return cmp.Or(tipOf(p), NoCommit), err
}

// lookUp returns the ref that a name stands for, or a commit as a ref without a name.
func lookUp(tx *store.Tx, name string) (store.Pointer, error) {
	for _, full := range []string{name, branchPrefix + name, tagPrefix + name} {
		if validRef.MatchString(full) {
			if p, err := tx.Pointer(full); err != nil || p.Name != "" || full == LiveRef {
				p.Name = full
				return p, err
			}
		}
	}
	if commitPrefix.MatchString(name) {
		if ids, err := tx.CommitsFrom(name); err != nil || len(ids) == 1 {
			return store.Pointer{Sealed: strings.Join(ids, "")}, err
		}
	}
	return store.Pointer{}, noSuchRef(name)
}

func noSuchRef(name string) error {
	return notFoundError(fmt.Sprintf("there is no branch, tag or commit %.120q; `ghostfs branch list` lists them", name))
}

// ref returns the name of the ref that the Manager works on.
func (m *Manager) ref() string { return branchPrefix + cmp.Or(m.cfg.Branch, store.LiveBranch) }

// TakeSnapshot seals the saves on the Manager's branch as a commit, gives that a tag unless this is empty, and
// returns its ID. If nothing was saved and there is no message, that is the last snapshot's.
func (m *Manager) TakeSnapshot(ctx context.Context, message, tag string) (commit string, err error) {
	err = m.withRepo(ctx, []string{m.ref()}, func(r repo) error {
		p, err := r.seal(m.ref(), cmp.Or(message, "Snapshot"), message != "")
		if commit = p.Sealed; err != nil || tag == "" {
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
		if p, err := r.Pointer(taken); err != nil {
			return err
		} else if p.Name != "" || taken == LiveRef {
			return fmt.Errorf("%s %w", taken, ErrExists)
		}
	}
	return r.PutPointer(store.Pointer{Name: name, Sealed: commit, Seq: store.NoTree})
}

// MoveRef sets a ref to a commit if it stands at old, and else returns [ErrStale]. [NoCommit] creates or deletes
// it. The files of a branch follow as revisions, like any edit.
func (m *Manager) MoveRef(ctx context.Context, name, old, commit string) error {
	if err := checkRef(name); err != nil {
		return err
	}
	return m.withRepo(ctx, []string{name}, func(r repo) error {
		p, err := r.amend(name)
		if err != nil {
			return err
		} else if at := cmp.Or(tipOf(p), NoCommit); at != old {
			return fmt.Errorf("%w: %s stands at %s, not at %.40s", ErrStale, name, at, old)
		} else if commit == NoCommit {
			return r.deleteRef(name)
		}
		return r.moveRef(p, commit)
	})
}

func (r repo) moveRef(p store.Pointer, commit string) error {
	if _, err := r.Commit(commit); err != nil {
		return err
	}
	if strings.HasPrefix(p.Name, branchPrefix) {
		files, err := r.between(tipOf(p), commit)
		if err == nil && p.Seq == store.NoTree {
			err = r.checkFiles(files)
		} else if err == nil {
			if _, err = r.apply(p.Name, files, nil); err == nil {
				err = r.on(p.Name, func() (err error) { p.Seq, err = r.Head(); return err })
			}
		}
		if err != nil {
			return err
		}
	}
	p.Sealed, p.Staging = commit, ""
	return r.PutPointer(p)
}

func (r repo) deleteRef(name string) error {
	if name == LiveRef {
		return fmt.Errorf("%w ref to delete: %s is the live tree", ErrInvalid, name)
	} else if branch, ok := strings.CutPrefix(name, branchPrefix); ok {
		hosts, err := r.Hosts()
		if err != nil {
			return err
		} else if slices.ContainsFunc(hosts, func(h store.Host) bool { return h.Branch == branch }) {
			return fmt.Errorf("%w ref to delete: %s is mounted; unmount it first", ErrInvalid, name)
		} else if err := r.On(branch, r.ClearTree); err != nil {
			return err
		}
	}
	return r.DeletePointer(name)
}
