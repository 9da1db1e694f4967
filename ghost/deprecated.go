//go:build linux

package ghost

import "context"

// Seal moves staged saves into the log, in order. Each that changes content becomes a revision.
// It returns the sequence number of the last change before, and after.
//
// Deprecated: Use [Host.SealAll], which can fold the steps of a save, and tells what became of each.
func (h *Host) Seal(ctx context.Context, saves []Staged) (before, after int64, err error) {
	sealings := make([]Sealing, len(saves))
	for i, save := range saves {
		sealings[i].Staged = save
	}
	result, err := h.SealAll(ctx, sealings)
	return result.Before, result.After, err
}
