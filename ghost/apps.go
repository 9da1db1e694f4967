package ghost

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/apps"
)

// Proposal is what a project's ghostfs.toml should have: the Roots for the Apps that were recognised, and some of what is
// LeftOut, each with its Path and Why. Without roots, it may have Likely values for --root. Its method Init is [Init]
// with those roots, and makes the folders that are missing.
type Proposal = apps.Proposal

// Propose finds the content in the folder of cfg. If cfg has roots, it only has them exclude credentials and what git ignores.
func Propose(ctx context.Context, cfg Config) (Proposal, error) {
	return apps.Propose(ctx, cfg)
}
