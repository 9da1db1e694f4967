//go:build linux

package ghost

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/botpress"
)

// BotpressImport says what [Manager.ImportBotpress] took over: how many Files had their live content set, how many
// Revisions are now pending, and the files that were Skipped.
type BotpressImport = botpress.Report

// ImportBotpress takes over the content and pending revisions of a Botpress v10 database, with their IDs, in one
// transaction. Running it again adds only what is new.
//
// Botpress keeps neither the content of a file's earlier revisions nor the version that they started from. So
// each revision gets the file's last content, and the version that is live here counts as their base.
func (m *Manager) ImportBotpress(ctx context.Context, location string) (BotpressImport, error) {
	return botpress.Import(ctx, m.live, location)
}
