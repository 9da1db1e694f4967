package botpress

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Report says what Import took over.
type Report struct {
	// Files counts those whose live content was set, and Revisions those that are now pending.
	Files     int `json:"files"`
	Revisions int `json:"revisions"`
	// Skipped lists the files without revisions that no root tracks, or that have pending edits here.
	Skipped []string `json:"skipped"`
}

// Import takes over the content and pending revisions of the Botpress database at location, in one transaction.
func Import(ctx context.Context, p *live.Project, location string) (Report, error) {
	from, err := Open(ctx, location)
	if err != nil {
		return Report{}, fmt.Errorf("%s: %w", model.Redact(location), err)
	}
	defer from.Close()
	i := importer{project: p, ctx: ctx, from: from, Report: Report{Skipped: []string{}}}
	if err := p.Update(ctx, i.run); err != nil {
		return Report{}, fmt.Errorf("%s: %w", model.Redact(location), err)
	}
	return i.Report, nil
}

type importer struct {
	Report
	project *live.Project
	ctx     context.Context
	from    *Source
}

func (i *importer) run(tx *store.Tx) error {
	if err := live.Claim(tx, ".", live.NoHost); err != nil {
		return err
	}
	files, err := i.from.Files(i.ctx)
	if err != nil {
		return err
	}
	revisions, err := i.from.Revisions(i.ctx)
	if err != nil {
		return err
	}
	pending, err := tx.Pending()
	if err != nil {
		return err
	}
	// Botpress can have two rows for one file, such as "a" and "./a". The one that changed last counts.
	paths, newest, edited, editedHere := map[int64]string{}, map[string]int64{}, map[string]bool{}, map[string]bool{}
	for _, file := range files {
		paths[file.ID], newest[file.Path] = file.Path, file.ID
	}
	for _, revision := range revisions {
		edited[paths[revision.FileID]] = true
	}
	for _, revision := range pending {
		editedHere[revision.Path] = true
	}

	changes := map[string]model.Change{}
	for _, file := range files {
		_, _, err := i.project.LocateTracked(file.Path)
		switch {
		case newest[file.Path] != file.ID:
		case err != nil && edited[file.Path]:
			return fmt.Errorf("it has pending edits of a file that has no place here; add a root for it: %w", err)
		case err != nil, editedHere[file.Path] && !edited[file.Path]:
			i.Skipped = append(i.Skipped, model.Printable(file.Path))
		default:
			if changes[file.Path], err = i.takeFile(tx, file, edited[file.Path]); err != nil {
				return fmt.Errorf("%s: %w", file.Path, err)
			}
		}
	}
	return i.takeRevisions(tx, revisions, paths, changes)
}

// takeFile stores a file's content and returns the change to it, which it makes unless revisions will.
func (i *importer) takeFile(tx *store.Tx, file File, edited bool) (model.Change, error) {
	live, err := tx.Live(file.Path)
	if err != nil {
		return model.Change{}, err
	}
	change := model.Change{Kind: model.KindImport, Entry: model.Entry{Path: file.Path}, Prev: live.Blob, Author: "botpress", Time: time.Now().UTC()}
	if !file.Deleted {
		content, err := i.from.Content(i.ctx, file)
		if err != nil {
			return change, err
		}
		if change.Blob, err = tx.Store(bytes.NewReader(content), int64(i.project.Config.MaxFileSize)); err != nil {
			return change, err
		}
		change.Type, change.Attr = model.TypeFile, live.Attr
		if live.Type == model.TypeAbsent {
			change.Attr = model.NewFileAttr
		}
		change.MTime = change.Time.UnixNano()
	}
	if edited || change.Blob == live.Blob {
		return change, nil
	}
	i.Files++
	return change, appendIfRoom(tx, change, live.Source)
}

func (i *importer) takeRevisions(tx *store.Tx, revisions []Revision, paths map[int64]string, changes map[string]model.Change) error {
	counted := map[string]bool{}
	for _, revision := range revisions {
		change, ok := changes[paths[revision.FileID]]
		if !ok {
			continue // its file's row is gone, and with it all that it stood for
		}
		if !model.IsValidID(revision.ID) {
			return fmt.Errorf("%s: %.50q is not a revision ID", change.Path, revision.ID)
		}
		known, err := tx.Change(revision.ID)
		if err != nil {
			return err
		}
		if known.Seq != 0 {
			continue
		}
		live, err := tx.Live(change.Path)
		if err != nil {
			return err
		}
		change.Kind, change.State = model.KindEdit, model.StatePending
		change.ID, change.Author, change.Time = revision.ID, model.Printable(revision.Author), revision.Time
		if err := appendIfRoom(tx, change, live.Source); err != nil {
			return err
		}
		i.Revisions++
		if !counted[change.Path] {
			counted[change.Path] = true
			i.Files++
		}
	}
	return nil
}

func appendIfRoom(tx *store.Tx, change model.Change, seen model.Source) error {
	if change.Type == model.TypeFile {
		if err := live.CheckRoom(tx, change.Path); err != nil {
			return err
		}
	}
	return tx.Append(&change, seen)
}
