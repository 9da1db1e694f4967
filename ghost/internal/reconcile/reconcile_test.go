package reconcile_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
)

func TestRoots_HoldsAnImportBackUntilTheEditIsListed(t *testing.T) {
	p := livetest.New(t)
	deploy := func(name, text string) {
		livetest.Must(t, os.WriteFile(filepath.Join(p.Config.Dir, "r", name), []byte(text), 0o644))
		livetest.Must(t, reconcile.Roots(t.Context(), p.Project, p.Roots(), false))
	}
	deploy("a", "old")
	revision := p.Save("r/a", "edited")
	deploy("b", "deployed")
	p.Want("r/b", "")
	if got := p.Alert(); got != "pending, held r/b" {
		t.Errorf("the alert is %q", got)
	}
	deploy("a", "edited")
	deploy(".ghost-revisions", revision.ID)
	p.Want("r/b", "deployed")
	if got := p.Alert(); got != "" || len(p.Pending()) > 0 {
		t.Errorf("the alert is %q, and pending is %v", got, p.Pending())
	}
}
