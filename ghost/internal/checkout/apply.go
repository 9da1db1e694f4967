package checkout

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// apply carries out the plan. An ID in the ledger lets the next deploy replace the live file, so the IDs go
// last. The intents go first, so that a second run knows a merged file for what it is.
func (r *rootSync) apply(ctx context.Context) error {
	intents := r.intents
	for _, s := range r.steps {
		if s.merged != nil {
			intents = append(intents, source.Intent{File: s.Name, Result: model.BlobOf(s.merged).Hash, Revision: s.Last().ID})
		}
	}
	if len(intents) > len(r.intents) {
		if err := r.dir.SetIntents(intents); err != nil {
			return err
		}
	}
	var done, overruled []pending.File
	unfinished := map[string]bool{}
	for _, s := range r.steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.write(s); err != nil {
			s.fail(err)
		}
		unfinished[s.Name] = s.action == Conflict
		if !unfinished[s.Name] {
			done = append(done, s.File)
		}
		if !unfinished[s.Name] && s.overruled {
			overruled = append(overruled, s.File)
		}
	}
	if ids := slices.DeleteFunc(pending.IDs(done), r.ledger.Lists); len(ids) > 0 {
		host, _ := os.Hostname()
		if err := r.dir.Record(r.ledger, ids, slices.DeleteFunc(pending.IDs(overruled), r.ledger.Lists), author.Of(ctx)+"@"+host, time.Now()); err != nil {
			return err
		}
	}
	if len(intents) == 0 {
		return nil
	}
	return r.dir.SetIntents(slices.DeleteFunc(r.intents, func(i source.Intent) bool { return !unfinished[i.File] }))
}

func (r *rootSync) write(s *step) error {
	if s.action == Kept && s.Live.Type == model.TypeAbsent && !s.found.Exists() && s.Base().Exists() {
		r.dir.RemoveEmpty(path.Dir(s.Name)) // an earlier run may have been killed before it got that far
	}
	if s.action == "" || s.action == Kept && s.found != s.Live.Blob || s.action == Conflict {
		return nil
	}
	if err := r.keepPrivate(s); err != nil || s.action == Kept {
		return err
	}
	now, err := r.dir.Stat(s.Name)
	if err != nil {
		return err
	}
	if now.Blob != s.found {
		return errors.New("the source changed during the sync; run it again")
	}
	// git keeps only whether a file is executable. A file that is private live stays so.
	mode := s.Live.Mode&0o755 | 0o600
	if mode&0o044 == 0o044 {
		mode |= 0o066
	}
	switch {
	case s.action == Deleted:
		return r.dir.Remove(s.Name)
	case s.merged != nil:
		return r.dir.Write(s.Name, bytes.NewReader(s.merged), mode)
	}
	content, err := r.bundle.blob(s.Live.Blob)
	if err != nil {
		return err
	}
	defer content.Close()
	return r.dir.Write(s.Name, content, mode)
}

// keepPrivate takes from a source and its folders the rights that are denied live, before it gets the live content.
func (r *rootSync) keepPrivate(s *step) error {
	if s.Live.Type != model.TypeFile {
		return nil
	}
	for dir := s.Name; dir != "."; {
		dir = path.Dir(dir)
		if mode, isPrivate := r.bundle.folders[path.Join(r.root.Path, dir)]; isPrivate {
			if err := r.dir.NarrowFolder(dir, mode); err != nil {
				return err
			}
		}
	}
	if s.Live.IsPrivate() && s.found.Exists() {
		return r.dir.Narrow(s.Name, s.Live.Mode)
	}
	return nil
}

func (r *rootSync) outcomes() (files []Outcome) {
	for _, s := range r.steps {
		if s.action != "" {
			files = append(files, Outcome{s.Live.Path, s.action, s.note, slices.DeleteFunc(pending.IDs([]pending.File{s.File}), r.ledger.Lists)})
		}
	}
	for _, w := range r.bundle.withdrawn {
		if name, ok := r.root.Name(w.Path); ok && r.ledger.Lists(w.ID) {
			if onDisk, err := r.dir.Stat(name); err == nil && onDisk.Blob == w.After {
				note := "this edit was synced here and then reverted on the server; undo it, or the next deploy brings it back"
				files = append(files, Outcome{w.Path, Withdrawn, note, []string{w.ID}})
			}
		}
	}
	return files
}
