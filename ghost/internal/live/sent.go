package live

import (
	"context"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// sentSetting holds, for each pending file that a sync elsewhere has fetched, the ID of its last revision by then.
const sentSetting = "sent"

// Sent returns those IDs. Some may not be pending any more.
func Sent(tx *store.Tx) (map[string]bool, error) {
	text, err := tx.Setting(sentSetting)
	sent := map[string]bool{}
	for id := range strings.FieldsSeq(text) {
		sent[id] = true
	}
	return sent, err
}

// NoteSent records that files are on their way to a checkout. That only informs editors, so a failure stops no sync.
func (p *Project) NoteSent(ctx context.Context, files []pending.File) {
	sent, err := View(ctx, p, Sent)
	if err != nil || !slices.ContainsFunc(files, func(file pending.File) bool { return !sent[file.Last().ID] }) {
		return
	}
	_ = p.Store.Write(ctx, func(tx *store.Tx) error {
		sent, err := Sent(tx)
		if err != nil {
			return err
		}
		for _, file := range files {
			sent[file.Last().ID] = true
		}
		ids, err := tx.PendingIDs()
		if err != nil {
			return err
		}
		return tx.Set(sentSetting, strings.Join(slices.DeleteFunc(ids, func(id string) bool { return !sent[id] }), " "))
	})
}
