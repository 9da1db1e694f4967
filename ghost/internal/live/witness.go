package live

import (
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A restore or failover of PostgreSQL can take commits back, and their sequence numbers are then given out again. So a
// process remembers the last changes that it has seen, and checks that the newest is still there before it trusts a
// place in the log. If it is not, the epoch changes, and each view starts anew.

// remembered is how many changes a Witness can name.
const remembered = 2000

// Seen is what a Witness remembers of a change. It is also kept in a file, by these names.
type Seen struct {
	Seq    int64      `json:"seq"`
	Path   string     `json:"path"`
	IsEdit bool       `json:"edit,omitempty"`
	Hash   model.Hash `json:"sha256,omitzero"`
	Author string     `json:"author"`
	Time   time.Time  `json:"time"`
}

// Witness is safe for concurrent use.
type Witness struct {
	mu sync.Mutex
	// seen and lost are oldest first. Nobody has been told of the latter yet.
	seen, lost []Seen
	rewinds    int64
}

// EndOfLog returns the place after the last change. It has to be the transaction's first statement, so that its
// snapshot is no older than anything that the Witness has seen.
func (p *Project) EndOfLog(tx *store.Tx) (store.Cursor, error) {
	if !p.MayRewind() {
		end, _, err := tx.Cursor()
		return end, err
	}
	w := &p.Witness
	w.mu.Lock()
	defer w.mu.Unlock()
	end, floor, err := tx.Cursor()
	if err != nil {
		return end, err
	}
	kept, err := w.stillThere(tx, end.Seq, floor)
	if err == nil && (kept < len(w.seen) || kept == 0 || p.DB.Mend() != nil) {
		err = p.Store.CheckSame(tx)
	}
	if err != nil {
		return end, err
	}
	if kept < len(w.seen) {
		w.lost, w.seen = append(w.lost, w.seen[kept:]...), slices.Clip(w.seen[:kept])
		w.rewinds++
	}
	if end.Seq > w.last() {
		changes, err := tx.Since(max(w.last(), end.Seq-remembered), remembered)
		if err != nil {
			return end, err
		}
		w.add(changes)
	}
	end.Epoch += w.rewinds << 32
	return end, nil
}

// epoch returns what EndOfLog adds to that of the log.
func (w *Witness) epoch() int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.rewinds << 32
}

// MayRewind reports whether the database can lose commits while it stays open.
func (p *Project) MayRewind() bool { return model.IsURL(p.Config.Database) }

// stillThere counts the changes that have been seen and that the log has, or may have pruned.
func (w *Witness) stillThere(tx *store.Tx, head, floor int64) (count int, err error) {
	isLost := func(i int) bool {
		seen := w.seen[i]
		if err != nil || seen.Seq > head {
			return true
		}
		var found model.Change
		if found, err = tx.At(seen.Seq); found.Seq == 0 {
			return seen.Seq > floor
		}
		return found.Path != seen.Path || !found.Time.Equal(seen.Time)
	}
	if len(w.seen) == 0 || !isLost(len(w.seen)-1) {
		return len(w.seen), err
	}
	count = sort.Search(len(w.seen), isLost)
	return count, err
}

func (w *Witness) last() int64 {
	if len(w.seen) == 0 {
		return 0
	}
	return w.seen[len(w.seen)-1].Seq
}

func (w *Witness) add(changes []model.Change) {
	for _, c := range changes {
		if c.Seq > w.last() {
			isEdit := c.Kind == model.KindEdit || c.Kind == model.KindLeftover
			w.seen = append(w.seen, Seen{c.Seq, c.Path, isEdit, c.Blob.Hash, c.Author, c.Time})
		}
	}
	w.seen = w.seen[max(0, len(w.seen)-remembered):]
}

// Committed takes the changes that a transaction has added since it called EndOfLog.
func (w *Witness) Committed(changes []model.Change) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.add(changes)
}

// Memory returns what has been seen, or nothing while a loss has yet to be told of. The caller must not change it.
func (w *Witness) Memory() []Seen {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.lost) > 0 {
		return nil
	}
	return w.seen
}

// Recall starts from what an earlier process has seen.
func (w *Witness) Recall(seen []Seen) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.seen = seen
}

// Lost returns the changes that the database has lost, other than those that have been Told of.
func (w *Witness) Lost() []Seen {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.lost)
}

// Told takes the first of the Lost changes off that list.
func (w *Witness) Told(count int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lost = w.lost[count:]
}
