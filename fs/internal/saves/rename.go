package saves

import (
	"maps"
	"slices"
	"strings"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost"
)

// Rename is the part of a rename that concerns the database.
type Rename struct {
	// From and To are the paths of the file or folder.
	From, To string
	IsFolder bool
	Files    []Move
	// Tracks reports whether a file at a path belongs in the database.
	Tracks func(path string) bool
}

// Move is one file's part in a rename. An entry without a path stands for a side that is not tracked.
type Move struct {
	// From is what the mount has stored of the file, and Replaces of the one that is in its way.
	From, Replaces ghost.Entry
	To             ghost.Entry
	// Unstaged says that the file has been written to since From was stored.
	Unstaged bool
	// Writer is set if the file is open, and has been changed that way. Some editors rename before they close.
	Writer *Writer
}

// Rename stages a rename of what is live now, which is not always what the mount shows. It returns the entries that
// it has found to be otherwise, at their new paths, or ENOENT if the one file that it moves is gone.
func (p *Plan) Rename(r Rename) (corrections []ghost.Entry, err error) {
	latest := p.latest(r)
	// A folder is planned again once the batch has read it. Until then, only what is staged gives that more to look at.
	isStaged := func(m Move) bool { return p.queue.Has(m.From.Path) || p.queue.Has(m.To.Path) }
	if r.IsFolder && p.found == nil && !slices.ContainsFunc(r.Files, isStaged) {
		return nil, nil
	}
	p.Batch.Put, p.staged = slices.Grow(p.Batch.Put, 2*len(r.Files)), slices.Grow(p.staged, 2*len(r.Files))
	for _, m := range r.Files {
		now, known := latest[m.From.Path]
		delete(latest, m.From.Path)
		// A file that is being written goes with what was written. Sealing then tells that it has replaced the other.
		isOutdated := known && now.Blob != m.From.Blob && m.From.Blob.Exists() && (m.To.Path == "" && !m.Unstaged || m.To.Blob == m.From.Blob)
		if isOutdated && now.Type == ghost.TypeAbsent && !r.IsFolder {
			return nil, syscall.ENOENT
		}
		if isOutdated {
			corrections = append(corrections, r.moved(now))
		}
		if isOutdated && m.To.Path != "" {
			m.From, m.To, m.Writer = now, r.moved(now), nil
		}
		p.move(r, m)
	}
	// What is left has come into the folder without the mount's knowing.
	for _, path := range slices.Sorted(maps.Keys(latest)) {
		if file, to := latest[path], r.moved(latest[path]); file.Type == ghost.TypeFile && r.Tracks(to.Path) {
			p.move(r, Move{From: file, To: to})
			corrections = append(corrections, to)
		}
	}
	return corrections, nil
}

// IsBackup reports whether the rename is how an editor begins a save.
func (r Rename) IsBackup() bool { return !r.IsFolder && isBackup(r.To) }

// moved returns an entry at the path that the rename takes it to.
func (r Rename) moved(entry ghost.Entry) ghost.Entry {
	entry.Path = r.To + strings.TrimPrefix(entry.Path, r.From)
	return entry
}

// latest returns what is at the paths that a rename leaves, as far as that is known. For the rest it has the batch
// ask the database.
func (p *Plan) latest(r Rename) map[string]ghost.Entry {
	latest := map[string]ghost.Entry{}
	if p.found != nil {
		for _, m := range r.Files {
			if m.From.Path != "" {
				latest[m.From.Path] = ghost.Entry{Path: m.From.Path}
			}
		}
		for _, file := range p.found.Live {
			if r.IsFolder != (file.Path == r.From) {
				latest[file.Path] = file
			}
		}
	}
	if !r.IsFolder && (len(r.Files) == 0 || r.Files[0].From.Path == "") {
		return nil
	}
	// Nobody else has changed a path while this mount has content staged there.
	isStaged := func(path string) bool {
		last := p.queue.slots[path].last()
		if last == nil || last.AttrOnly {
			return false
		}
		latest[path] = last.Entry
		return true
	}
	for path := range latest {
		isStaged(path)
	}
	p.Batch.Source, p.Batch.ReadSource = r.From, r.IsFolder || !isStaged(r.From)
	return latest
}

func (p *Plan) move(r Rename, m Move) {
	switch {
	case m.To.Type == ghost.TypeFile:
		if m.Writer != nil {
			m.Writer.Renamed()
		}
		p.Write(m.To, m.Replaces, m.Writer, Complete)
		source, next := p.queue.slots[m.From.Path], &p.staged[len(p.staged)-1]
		next.inherits = p.queue.trails.isNew(m.From.Path, p.now) || source != nil && source.inherits
		next.isCopy = next.isCopy || isRsyncTemporary(r.From, r.To)
	case m.Replaces.Path != "":
		p.Remove(m.Replaces, Unlinked)
	}
	switch {
	case m.From.Path == "":
	case m.To.Path != "":
		p.Remove(m.From, Moved)
	case r.IsBackup():
		p.Remove(m.From, BackedUp)
	default:
		p.Remove(m.From, Unlinked)
	}
}
