package ghost_test

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// stage stages a file, or its removal if content is empty.
func stage(t *testing.T, h *ghost.Host, path, content string, doubtful bool) ghost.Staged {
	t.Helper()
	save := ghost.Staged{ID: h.NextID(), Entry: ghost.Entry{Path: path}, Author: "ana", Time: time.Now(), Doubtful: doubtful}
	live, err := h.Entry(t.Context(), path)
	must(t, err)
	save.Base = live.Blob
	var batch ghost.Batch
	if content != "" {
		upload, err := h.Upload(t.Context(), strings.NewReader(content))
		must(t, err)
		save.Type, save.Blob, batch.Uploads = ghost.TypeFile, upload.Blob, []*ghost.Upload{upload}
	}
	batch.Put = []ghost.Staged{save}
	must(t, h.Stage(t.Context(), batch))
	return save
}

func TestHost_WhatIsLeftStagedIsSealedUnlessDoubtful(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/b": "1", "flows/c": "1"})
	h, err := ghost.StartHost(t.Context(), s.cfg, ghost.HostOptions{Writable: true})
	must(t, err)
	stage(t, h, "flows/a", "saved", false)
	stage(t, h, "flows/b", "", true)
	stage(t, h, "flows/c", "", false)
	stage(t, h, "flows/sedAbC123", "half", true)
	stage(t, h, "flows/fleeting", "x", false)
	stage(t, h, "flows/fleeting", "", false)
	s.wantPending()
	must(t, h.Close())

	s.wantLive(files{"flows/a": "saved", "flows/b": "1"})
	if ids, err := s.PendingIDs(t.Context()); err != nil || len(ids) != 2 {
		t.Fatalf("got %q, %v; want two revisions", ids, err)
	}
	s.wantAlert("flows/sedAbC123 was set aside: it looked like an editor's temporary file")
}

func TestHost_SealedSaveDisplacesAFileInItsWay(t *testing.T) {
	s := newSite(t, ghost.Hold, nil)
	h, err := ghost.StartHost(t.Context(), s.cfg, ghost.HostOptions{})
	must(t, err)
	defer h.Close()
	s.edit("flows/a", "from elsewhere")
	save := stage(t, h, "flows/a/b", "saved", false)
	_, _, err = h.Seal(t.Context(), []ghost.Staged{save})
	must(t, err)
	s.wantLive(files{"flows/a/b": "saved"})
	s.wantAlert("flows/a was saved over an edit that its writer never saw")

	// A change that comes after a staged save finds that in its way, as in a normal folder.
	stage(t, h, "flows/c/d", "saved", false)
	wantError(t, s.Upsert(t.Context(), "flows", "c", nil), syscall.EISDIR)
}

func TestHost_SaveThatIsRecoveredLateDoesNotReplaceANewerOne(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	h, err := ghost.StartHost(t.Context(), s.cfg, ghost.HostOptions{})
	must(t, err)
	stage(t, h, "flows/a", "early", false)
	s.edit("flows/a", "newer")
	must(t, h.Close())
	s.wantLive(files{"flows/a": "newer"})
	if versions, err := s.Versions(t.Context(), "flows/a"); err != nil || versions[1].Blob.Size != 5 || versions[1].Author != "ana" {
		t.Fatalf("got %v, %v", versions, err)
	}
}

func TestHost_SecondWritableOneIsRefused(t *testing.T) {
	s := newSite(t, ghost.Hold, nil)
	h, err := ghost.StartHost(t.Context(), s.cfg, ghost.HostOptions{Writable: true})
	must(t, err)
	defer h.Close()
	_, err = ghost.StartHost(t.Context(), s.cfg, ghost.HostOptions{Writable: true})
	wantError(t, err, ghost.ErrRunning)
}
