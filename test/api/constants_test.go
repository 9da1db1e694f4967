package api

import (
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/server"
)

func wantConstant[T comparable](t *testing.T, name string, got, released T) {
	t.Helper()
	if got != released {
		t.Errorf("%s is %v, and was released as %v", name, got, released)
	}
}

func TestConstants_KeepTheirReleasedValues(t *testing.T) {
	wantConstant[ghost.Encoding](t, "Base64", ghost.Base64, 1)
	wantConstant(t, "ConfigFile", ghost.ConfigFile, "ghostfs.toml")
	wantConstant(t, "ControlFolder", ghost.ControlFolder, ".ghost")
	wantConstant(t, "DigestFile", ghost.DigestFile, "digest.json")
	wantConstant(t, "FPMFile", ghost.FPMFile, "FPM.ftd")
	wantConstant[ghost.Policy](t, "Hold", ghost.Hold, "hold")
	wantConstant[ghost.Kind](t, "KindEdit", ghost.KindEdit, "edit")
	wantConstant[ghost.Kind](t, "KindImport", ghost.KindImport, "import")
	wantConstant[ghost.Kind](t, "KindLeftover", ghost.KindLeftover, "leftover")
	wantConstant[ghost.Kind](t, "KindMeta", ghost.KindMeta, "meta")
	wantConstant[ghost.Kind](t, "KindRevert", ghost.KindRevert, "revert")
	wantConstant[ghost.Resolution](t, "LeaveConflicts", ghost.LeaveConflicts, 0)
	wantConstant(t, "LedgerFile", ghost.LedgerFile, ".ghost-revisions")
	wantConstant(t, "LiveRef", ghost.LiveRef, "branches/master")
	wantConstant[ghost.Resolution](t, "MarkConflicts", ghost.MarkConflicts, 3)
	wantConstant[ghost.Policy](t, "Merge", ghost.Merge, "merge")
	wantConstant(t, "NeverMarked", ghost.NeverMarked, "never marked")
	wantConstant(t, "NoCommit", ghost.NoCommit, "0000000000000000000000000000000000000000")
	wantConstant(t, "NoOwner", ghost.NoOwner, 4294967295)
	wantConstant(t, "OutOfDate", ghost.OutOfDate, "out of date")
	wantConstant[ghost.Encoding](t, "Raw", ghost.Raw, 0)
	wantConstant[ghost.Scope](t, "Read", ghost.Read, "read")
	wantConstant[ghost.State](t, "StateDraft", ghost.StateDraft, "draft")
	wantConstant[ghost.State](t, "StatePending", ghost.StatePending, "pending")
	wantConstant[ghost.State](t, "StateRetired", ghost.StateRetired, "retired")
	wantConstant[ghost.State](t, "StateReverted", ghost.StateReverted, "reverted")
	wantConstant[ghost.State](t, "StateSynced", ghost.StateSynced, "synced")
	wantConstant[ghost.SyncAction](t, "SyncConflict", ghost.SyncConflict, "conflict")
	wantConstant[ghost.SyncAction](t, "SyncDeleted", ghost.SyncDeleted, "deleted")
	wantConstant[ghost.SyncAction](t, "SyncKept", ghost.SyncKept, "kept")
	wantConstant[ghost.SyncAction](t, "SyncMarked", ghost.SyncMarked, "marked")
	wantConstant[ghost.SyncAction](t, "SyncMerged", ghost.SyncMerged, "merged")
	wantConstant[ghost.SyncAction](t, "SyncWithdrawn", ghost.SyncWithdrawn, "withdrawn")
	wantConstant[ghost.SyncAction](t, "SyncWritten", ghost.SyncWritten, "written")
	wantConstant[ghost.Resolution](t, "TakeOurs", ghost.TakeOurs, 1)
	wantConstant[ghost.Resolution](t, "TakeTheirs", ghost.TakeTheirs, 2)
	wantConstant(t, "TracksFile", ghost.TracksFile, ".ghost-tracks")
	wantConstant[ghost.Type](t, "TypeAbsent", ghost.TypeAbsent, 0)
	wantConstant[ghost.Type](t, "TypeFile", ghost.TypeFile, 1)
	wantConstant[ghost.Type](t, "TypeFolder", ghost.TypeFolder, 2)
	wantConstant[ghost.Type](t, "TypeHidden", ghost.TypeHidden, 3)
	wantConstant(t, "UpToDate", ghost.UpToDate, "up to date")
	wantConstant[ghost.Scope](t, "Write", ghost.Write, "write")
	wantConstant(t, "AdminName", server.AdminName, "admin")
}
