package ghost

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/botpress"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// BotpressImport says what [Manager.ImportBotpress] took over.
type BotpressImport struct {
	// Files counts those whose live content was set, and Revisions those that are now pending.
	Files     int `json:"files"`
	Revisions int `json:"revisions"`
	// Skipped lists the files without revisions that no root tracks, or that have pending edits here.
	Skipped []string `json:"skipped"`
}

// ImportBotpress takes over the content and pending revisions of a Botpress v10 database, with their IDs, in one
// transaction. Running it again adds only what is new.
//
// Botpress keeps neither the content of a file's earlier revisions nor the version that they started from. So
// each revision gets the file's last content, and the version that is live here counts as their base.
func (m *Manager) ImportBotpress(ctx context.Context, location string) (BotpressImport, error) {
	i := botpressImport{m: m, ctx: ctx, BotpressImport: BotpressImport{Skipped: []string{}}}
	var err error
	if i.from, err = botpress.Open(ctx, location); err != nil {
		return BotpressImport{}, fmt.Errorf("%s: %w", store.Redact(location), err)
	}
	defer i.from.Close()
	if err := m.update(ctx, i.run); err != nil {
		return BotpressImport{}, fmt.Errorf("%s: %w", store.Redact(location), err)
	}
	return i.BotpressImport, nil
}

type botpressImport struct {
	BotpressImport
	m    *Manager
	ctx  context.Context
	from *botpress.Source
}

func (i *botpressImport) run(tx *store.Tx) error {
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

	changes := map[string]Change{}
	for _, file := range files {
		root, name, err := i.m.Locate(file.Path)
		if err == nil {
			err = checkTracked(root, name)
		}
		switch {
		case newest[file.Path] != file.ID:
		case err != nil && edited[file.Path]:
			return fmt.Errorf("it has pending edits of a file that has no place here; add a root for it: %w", err)
		case err != nil, editedHere[file.Path] && !edited[file.Path]:
			i.Skipped = append(i.Skipped, Printable(file.Path))
		default:
			if changes[file.Path], err = i.takeFile(tx, file, edited[file.Path]); err != nil {
				return fmt.Errorf("%s: %w", file.Path, err)
			}
		}
	}
	return i.takeRevisions(tx, revisions, paths, changes)
}

// takeFile stores a file's content and returns the change to it, which it makes unless revisions will.
func (i *botpressImport) takeFile(tx *store.Tx, file botpress.File, edited bool) (Change, error) {
	live, err := tx.Live(file.Path)
	if err != nil {
		return Change{}, err
	}
	change := Change{Kind: KindImport, Entry: Entry{Path: file.Path}, Prev: live.Blob, Author: "botpress", Time: time.Now().UTC()}
	if !file.Deleted {
		content, err := i.from.Content(i.ctx, file)
		if err != nil {
			return change, err
		}
		if change.Blob, err = tx.Store(bytes.NewReader(content), int64(i.m.cfg.MaxFileSize)); err != nil {
			return change, err
		}
		if change.Type, change.Attr = TypeFile, live.Attr; live.Type == TypeAbsent {
			change.Attr = newFileAttr
		}
		change.MTime = change.Time.UnixNano()
	}
	if edited || change.Blob == live.Blob {
		return change, nil
	}
	i.Files++
	return change, appendIfRoom(tx, change, live.Source)
}

func (i *botpressImport) takeRevisions(tx *store.Tx, revisions []botpress.Revision, paths map[int64]string, changes map[string]Change) error {
	counted := map[string]bool{}
	for _, revision := range revisions {
		change, ok := changes[paths[revision.FileID]]
		if !ok {
			continue // its file's row is gone, and with it all that it stood for
		} else if !validID.MatchString(revision.ID) {
			return fmt.Errorf("%s: %.50q is not a revision ID", change.Path, revision.ID)
		}
		known, err := tx.Change(revision.ID)
		if err != nil {
			return err
		} else if known.Seq != 0 {
			continue
		}
		live, err := tx.Live(change.Path)
		if err != nil {
			return err
		}
		change.Kind, change.State = KindEdit, StatePending
		change.ID, change.Author, change.Time = revision.ID, Printable(revision.Author), revision.Time
		if err := appendIfRoom(tx, change, live.Source); err != nil {
			return err
		}
		if i.Revisions++; !counted[change.Path] {
			counted[change.Path] = true
			i.Files++
		}
	}
	return nil
}

func appendIfRoom(tx *store.Tx, change Change, seen model.Source) error {
	if change.Type == TypeFile {
		if err := checkRoom(tx, change.Path); err != nil {
			return err
		}
	}
	return tx.Append(&change, seen)
}
