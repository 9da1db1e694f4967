package saves

import (
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// Create notes that a file was opened at a path that had none. If a removal is staged there, it must not be sealed
// from here on, not even after a crash, since it is only the first half of a replacement.
func (p *Plan) Create(path string, w *Writer) {
	if last := p.slot(path).last(); last != nil && !last.endsTemporary {
		p.restage(last, func(s *save) { s.Doubtful, s.owner = true, w })
	}
}

// Write stages a file's content. before is what the mount had stored at its path. w is nil if nobody has it open.
func (p *Plan) Write(file, before ghost.Entry, w *Writer, certainty Certainty) {
	slot := p.slot(file.Path)
	last := slot.last()
	next := save{Staged: ghost.Staged{Entry: file, Doubtful: slot.isDoubted()}, before: before, owner: w, certainty: certainty}
	next.rewrites = before.Blob.Size > 0
	if w != nil {
		next.began, next.isCopy = w.Time, w.ByCopier
		next.blank = w.Creates && !w.wrote && file.Blob.Size == 0
		next.rewrites = w.cut || w.Creates && next.rewrites
		next.Doubtful = next.Doubtful || slot == nil && w.isTemporary()
	}
	if !last.isContinuedBy(w) {
		last = nil
	}
	if last != nil {
		isOwn := w != nil && last.owner == w && last.Type == ghost.TypeFile
		next.rewrites = next.rewrites && !isOwn || last.rewrites || last.Type == ghost.TypeAbsent
		next.isCopy = next.isCopy || last.isCopy || last.Type == ghost.TypeAbsent && last.how == Unlinked
		// What was complete has been promised, and stays so when its writer goes on.
		if isOwn && last.certainty == Complete {
			next.certainty = Complete
		}
	}
	if p.Batch.Durable {
		next.Doubtful = false
		p.confirm(slot, last)
	}
	p.stage(next, last)
}

// isContinuedBy reports whether new content amends the save rather than follows it. Each writer makes one save. A
// removal that is followed by a file was a replacement, and a file that was created empty was waiting for this.
func (s *save) isContinuedBy(w *Writer) bool {
	if s == nil || s.endsTemporary {
		return false
	}
	return s.Type != ghost.TypeFile || s.AttrOnly || s.blank || w != nil && s.owner == w
}

// Judge gives what a writer has staged, and not changed since, another certainty.
func (p *Plan) Judge(path string, w *Writer, certainty Certainty) {
	slot := p.queue.slots[path]
	if slot == nil {
		return
	}
	for _, s := range slot.saves {
		switch {
		case s.owner != w || s.certainty == Complete:
		case s.certainty == Likely && certainty == Complete:
			s.certainty = Complete // the database takes it for that already
		case certainty == Complete || certainty == Likely:
			p.restage(s, func(s *save) { s.certainty, s.stalled, s.since = certainty, false, time.Time{} })
		}
	}
}

// Fsync makes all that is staged survive a loss of power. It also ends the doubt about a file, or with a path that
// ends in a slash about those in a folder: a promise counts for more than a guess.
func (p *Plan) Fsync(path string) {
	p.Batch.Durable = true
	if !strings.HasSuffix(path, "/") {
		p.confirm(p.queue.slots[path], nil)
		return
	}
	for _, s := range p.queue.saves {
		name, inFolder := strings.CutPrefix(s.Path, strings.TrimPrefix(path, "/"))
		if inFolder && !strings.Contains(name, "/") && s.slot != nil && s.Type == ghost.TypeFile && s.Doubtful && !s.owner.isOpen() {
			p.restage(s, func(s *save) { s.Doubtful = false })
		}
	}
}

// confirm ends all doubt about the files in a slot, but for one save.
func (p *Plan) confirm(slot *slot, except *save) {
	if slot == nil {
		return
	}
	for _, s := range slot.saves {
		if s != except && s.Type == ghost.TypeFile && (s.Doubtful || s.certainty != Complete) {
			p.restage(s, func(s *save) { s.Doubtful, s.certainty = false, Complete })
		}
	}
}

// SetAttr stages new attributes for a file whose content stays.
func (p *Plan) SetAttr(file ghost.Entry) {
	if last := p.slot(file.Path).last(); last != nil {
		p.restage(last, func(s *save) { s.Attr = file.Attr })
		return
	}
	p.stage(save{Staged: ghost.Staged{Entry: file, AttrOnly: true}, before: file}, nil)
}

// Folder stages a folder's entry.
func (p *Plan) Folder(entry ghost.Entry) {
	p.stage(save{Staged: ghost.Staged{Entry: entry}}, p.slot(entry.Path).last())
}

// Departure says how a file left its path.
type Departure uint8

const (
	// Unlinked is out of the database, by unlink or to an untracked name.
	Unlinked Departure = iota
	// Moved is to another tracked name.
	Moved
	// Pruned is Unlinked by git or rsync, which remove what another version of the folder lacks.
	Pruned
	// BackedUp is to an editor's backup, which is how many begin a save.
	BackedUp
)

// Remove stages the removal of a file, as the mount had stored it.
func (p *Plan) Remove(file ghost.Entry, how Departure) {
	slot, isCopy := p.slot(file.Path), how == Pruned
	if isCopy {
		how = Unlinked
	}
	if slot == nil && !file.Blob.Exists() {
		return
	}
	if slot.wasTemporary(how, file.Blob) {
		p.withdraw(slot)
		return
	}
	last := slot.last()
	if last != nil && last.Type == ghost.TypeFile {
		last = nil
	}
	next := save{Staged: ghost.Staged{Entry: ghost.Entry{Path: file.Path}, Doubtful: how == BackedUp}, before: file, how: how}
	next.seen, next.isCopy = p.queue.seen, isCopy
	next.endsTemporary = how == Moved && p.queue.trails.isNew(file.Path, p.now)
	p.stage(next, last)
}
