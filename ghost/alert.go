package ghost

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The kinds of notice. The values are stored.
const (
	noticePending  = "pending"
	noticeHeld     = "held"
	noticeConflict = "conflict"
	noticeOlder    = "older"
	noticeReplaced = "replaced"
	noticeLeftover = "leftover"
	noticeBehind   = "behind"
	noticeMarked   = "marked"
	noticeRefused  = "refused"
	// noticeOrphan is never stored: it follows from this process's roots.
	noticeOrphan = "orphan"
)

// isLasting reports whether a notice tells of an event, which the next reconciliation would not find again.
func isLasting(n store.Notice) bool {
	return n.Kind == noticeOlder || n.Kind == noticeReplaced || n.Kind == noticeLeftover
}

// holds reports whether nobody has dealt with a notice about a file yet.
func holds(tx *store.Tx, n store.Notice, isPending bool) (bool, error) {
	switch n.Kind {
	case noticeBehind:
		return anyBehind(tx, n.Root)
	case noticeOlder:
		return isPending, nil
	case noticeReplaced, noticeLeftover:
		kept, err := tx.Change(n.Detail)
		if err != nil {
			return false, err
		}
		last, err := tx.LastVersion(n.Path)
		return kept.Seq != 0 && (last.Seq < kept.Seq || last.Kind == KindImport && last.Blob != kept.Blob), err
	}
	return true, nil
}

func describe(n store.Notice) string {
	switch n.Kind {
	case noticePending:
		return fmt.Sprintf("%s has edits that are not in the sources. Run `ghostfs sync`, then commit and deploy.", n.Root)
	case noticeHeld:
		return fmt.Sprintf("%s was %s. That is held back until the edits in %s are synced.", n.Path, n.Detail, n.Root)
	case noticeConflict:
		return fmt.Sprintf("%s is a conflict: it changed both live and in the sources, and keeps its live content. Run `ghostfs sync`.", n.Path)
	case noticeOlder:
		return fmt.Sprintf("%s has synced edits that this build lacks, so they are pending again. "+
			"Deploy the newer build, or roll back with `ghostfs revert %s`.", n.Path, shellWord(n.Path))
	case noticeReplaced:
		return fmt.Sprintf("%s was imported over an edit that never reached the sources. "+
			"Bring it back with `ghostfs restore %s`, or accept that with `ghostfs reload --dismiss`.", n.Path, n.Detail)
	case noticeLeftover:
		return fmt.Sprintf("%s looked like an editor's temporary file when a daemon stopped, and was set aside. "+
			"Bring it back with `ghostfs restore %s`, or accept that with `ghostfs reload --dismiss`.", n.Path, n.Detail)
	case noticeBehind:
		return fmt.Sprintf("%s was not imported by a host with an earlier build, because a newer one was running. "+
			"If that is a rollback, run `ghostfs reload --force` on that host.", n.Root)
	case noticeMarked:
		return fmt.Sprintf("%s has conflict markers in the sources, and keeps its live content. Edit it there, then run `ghostfs reload` or deploy.", n.Path)
	case noticeRefused:
		return fmt.Sprintf("%s is not tracked, because its name is too long, is not UTF-8 or has a control character. Rename it in the sources.", n.Path)
	case noticeOrphan:
		return fmt.Sprintf("%s has pending edits but is not a root here. Add it to %s and run `ghostfs sync`.", n.Root, ConfigFile)
	}
	return fmt.Sprintf("%s: %s %s", n.Path, n.Kind, n.Detail)
}

// shellWord quotes a path so that a command with it can be pasted.
func shellWord(word string) string {
	if strings.Trim(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-") == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// Notice is a matter that needs a person's attention.
type Notice struct {
	// Path is that of the file or root that it is about.
	Path string
	// Text is one line, with the command to run.
	Text string
}

// Notices returns what needs a person's attention. Reconciliation raises it, and it lasts across restarts.
func (m *Manager) Notices(ctx context.Context) ([]Notice, error) {
	stored, err := current(ctx, m, m.notices)
	notices := make([]Notice, len(stored))
	for i, notice := range stored {
		notices[i] = Notice{cmp.Or(notice.Path, notice.Root), describe(notice)}
	}
	return notices, err
}

// Alert returns the text of each of [Manager.Notices].
func (m *Manager) Alert(ctx context.Context) ([]string, error) {
	notices, err := m.Notices(ctx)
	lines := make([]string, len(notices))
	for i, notice := range notices {
		lines[i] = notice.Text
	}
	return lines, err
}

// notices returns the notices that hold, each root's own first.
func (m *Manager) notices(tx *store.Tx) ([]store.Notice, error) {
	stored, err := tx.Notices()
	if err != nil {
		return nil, err
	}
	files, err := m.pendingFiles(tx)
	if err != nil {
		return nil, err
	}
	pending, isPending := byRoot(files), map[string]bool{}
	for _, file := range files {
		isPending[file.Live.Path] = true
	}
	var notices []store.Notice
	for _, root := range slices.Sorted(maps.Keys(pending)) {
		if _, err := m.root(root); err != nil {
			notices = append(notices, store.Notice{Root: root, Kind: noticeOrphan})
		}
	}
	for _, notice := range stored {
		if _, err := m.root(notice.Root); err != nil || notice.Kind == noticePending && pending[notice.Root] == nil {
			continue
		}
		if keep, err := holds(tx, notice, isPending[notice.Path]); err != nil {
			return nil, err
		} else if keep {
			notices = append(notices, notice)
		}
	}
	slices.SortStableFunc(notices, func(a, b store.Notice) int {
		return strings.Compare(a.Root+"\x00"+a.Path, b.Root+"\x00"+b.Path)
	})
	return notices, nil
}

// Dismiss takes off the alert what only tells of content that was replaced or set aside. That stays restorable.
func (m *Manager) Dismiss(ctx context.Context) error {
	return m.update(ctx, func(tx *store.Tx) error {
		notices, err := tx.Notices()
		for i := 0; i < len(notices) && err == nil; i++ {
			if notices[i].Kind == noticeReplaced || notices[i].Kind == noticeLeftover {
				err = tx.DeleteNotice(notices[i])
			}
		}
		return err
	})
}
