//go:build linux

package ghost

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/host"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Host is the Manager of a daemon. Other processes can find it, and it can stage saves.
type Host struct {
	*Manager
	host *host.Host
}

// HostOptions says what kind of daemon a Host is.
// Writable says that it will take edits through a mount, which one
// daemon of a project folder may at a time. Mountpoints returns where it will mount the project.
type HostOptions = host.Options

// View is a mount, as its Host sees it.
// Settle seals the saves that are finished, and Refresh catches up with the log.
type View = host.View

// StartHost is [Open] for a daemon. It keeps the roots that it will mount over open, so that their sources
// stay within reach.
func StartHost(ctx context.Context, cfg Config, opts HostOptions) (*Host, error) {
	p, err := live.New(cfg)
	if err != nil {
		return nil, err
	}
	started, err := host.Start(ctx, p, opts)
	if err != nil {
		return nil, err
	}
	return &Host{Manager: newManager(p, started.Close), host: started}, nil
}

// Close seals what is still staged, and closes the database.
func (h *Host) Close() error {
	return h.host.Close()
}

// Stopping returns a channel that is closed when another process asks the daemon to exit.
func (h *Host) Stopping() <-chan struct{} {
	return h.host.Stopping()
}

// Available returns why a save that begins now would fail, if that is known. It costs nothing while all is well.
func (h *Host) Available(ctx context.Context) error {
	return h.host.Available(ctx)
}

// Health asks the database, and returns why a save would fail.
func (h *Host) Health(ctx context.Context) error {
	return h.host.Health(ctx)
}

// SetView connects the Host's mount, or with nil disconnects it.
func (h *Host) SetView(v View) {
	h.host.SetView(v)
}

type (
	// Staged is a save that is safe in the database but is not a revision yet, so that the rest of the
	// editor's work can still amend or withdraw it. It has an ID from [Host.NextID], the new Entry of its path,
	// the Base that the editor started from, an Author and a Time.
	//
	// AttrOnly says that no content was written. Doubtful says that it looks like a step of a save rather than
	// its end: if the daemon dies, a doubtful file is kept only as a leftover. A doubtful removal is dropped, and so
	// is a doubtful save with AttrOnly.
	Staged = store.Staged
	// Upload is content on its way into the database. Its Blob may be used in the [Batch] that carries it.
	Upload = store.Upload
	// Writer stores large content while it is being written from start to end. It can be read back with ReadAt, and
	// its method Upload gives what has been written so far.
	Writer = store.Writer
)

// Batch is a set of changes to what is staged, made whole or not at all.
// It stores Uploads, adds or amends the saves in
// Put, and removes those with the IDs in Withdraw. Durable makes it, and all before it, survive a loss of power.
//
// Another process may have sealed the saves whose IDs it has in Expect, or put a file at a path that it takes for
// Vacant. Then, or if it has to ReadSource of a rename, Replan is called within the transaction for another batch.
type Batch = host.Batch

// Found is what a [Batch] is replanned on: the IDs that are still Staged, the Vacant paths that are Occupied, and
// the Live files at and below its Source.
type Found = host.Found

// NextID returns an ID for a staged save. IDs rise.
func (h *Host) NextID() int64 {
	return h.host.NextID()
}

// Upload prepares content for a batch. Most of a large file is stored meanwhile, without holding up other saves.
func (h *Host) Upload(ctx context.Context, content io.Reader) (*Upload, error) {
	return h.host.Upload(ctx, content)
}

// NewWriter returns an empty Writer.
func (h *Host) NewWriter(ctx context.Context) *Writer {
	return h.host.NewWriter(ctx)
}

// Stage applies a batch. Once it returns, the batch survives the death of the process.
func (h *Host) Stage(ctx context.Context, b Batch) error {
	return h.host.Stage(ctx, b)
}

type (
	// Sealing is a [Staged] save that is to enter the log. If the newest revisions of its file were only Steps of it,
	// they are folded, unless a sync or an export has taken them. With KeepSteps they only stop being pending.
	// Copy says whether it puts a whole other version in the file's place. If that drops an edit, the alert is raised.
	Sealing = host.Sealing
	// Sealed is what became of a staged save: the Seq of its revision, if it made one, whether that Created the file,
	// whether what is live Differs from it, and whether it was Gone because another process had sealed it or set it aside.
	Sealed = live.Sealed
	// SealResult has the sequence number of the last change Before and After a sealing, and what became of the Saves.
	SealResult = host.SealResult
)

// Copy says whether a save was made as git, rsync and tar make theirs.
type Copy = live.Copy

// The kinds of Copy. Somebody who uploads files edits them by one copy over another.
const (
	NoCopy       = live.NoCopy
	CopyOverEdit = live.CopyOverEdit
	CopyOverCopy = live.CopyOverCopy
)

// SealAll moves staged saves into the log, in order. Each that changes content becomes a revision. One that replaces
// an edit which its writer never saw raises the alert.
func (h *Host) SealAll(ctx context.Context, saves []Sealing) (SealResult, error) {
	return h.host.Seal(ctx, saves)
}

// SetUnclosed replaces the mount's part of [Manager.Unclosed].
func (h *Host) SetUnclosed(ctx context.Context, paths []string) error {
	return h.host.SetUnclosed(ctx, paths)
}

// OnReload sets what the daemon does for [Daemon.Reload].
func (h *Host) OnReload(fn func() error) { h.host.OnReload(fn) }

// FollowOthers returns a function that gives the sorted paths of the files that have changed since its last call, other
// than through the Host's mount. The mount shows them by then. Only one such function may be in use.
func (h *Host) FollowOthers(ctx context.Context) (next func(context.Context) ([]string, error), err error) {
	others, err := h.host.FollowOthers(ctx)
	return others.Next, err
}

// Daemon describes a process that mounts or serves a project folder.
// It has a PID and Mountpoints, and the Database,
// Name, Roots, Replica and Branch that it was started with. Fault says why it refuses saves, or that it is Silent.
// Its method Stop ends it, and Reload has it read its own files again.
type Daemon = project.Daemon

// Daemons returns the daemons that run on the project in dir, first the one that takes edits.
func Daemons(dir string) ([]Daemon, error) {
	return project.Daemons(dir)
}

// Mountpoints returns the folders at which the project in dir is mounted, also by daemons that have died.
func Mountpoints(dir string) []string {
	return project.Mountpoints(dir)
}

// MountSource returns what a mount of the project in dir gives as its source, by which it is found again.
func MountSource(dir string, inPlace bool) string {
	return project.MountSource(dir, inPlace)
}
