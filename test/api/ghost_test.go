package api

import (
	"context"
	"database/sql/driver"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

func _() {
	is[func(context.Context, ghost.Config) (*ghost.Manager, error)](ghost.Attach)
	is[func(string) error](ghost.CheckName)
	is[func(string) ([]ghost.Daemon, error)](ghost.Daemons)
	is[func(string) string](ghost.DefaultDatabase)
	is[error](ghost.ErrBadName)
	is[error](ghost.ErrBadToken)
	is[error](ghost.ErrBadTracks)
	is[error](ghost.ErrConflict)
	is[error](ghost.ErrDamaged)
	is[error](ghost.ErrExists)
	is[error](ghost.ErrInvalid)
	is[error](ghost.ErrNoRoot)
	is[error](ghost.ErrNotFound)
	is[error](ghost.ErrPruned)
	is[error](ghost.ErrReplica)
	is[error](ghost.ErrRunning)
	is[error](ghost.ErrStale)
	is[error](ghost.ErrTooLarge)
	is[error](ghost.ErrUntracked)
	is[func(string) (string, string, error)](ghost.FindProject)
	is[func(string) ghost.Hash](ghost.HashSecret)
	is[func(ghost.Config) ([]ghost.Root, error)](ghost.Init)
	is[func(context.Context, ghost.Config) (*ghost.Manager, error)](ghost.Inspect)
	is[func(string) (ghost.Config, error)](ghost.LoadConfig)
	is[func(string, bool) string](ghost.MountSource)
	is[func(string) []string](ghost.Mountpoints)
	is[func(context.Context, ghost.Config) (*ghost.Manager, error)](ghost.Open)
	is[func(ghost.Config) (*ghost.Checkout, error)](ghost.OpenCheckout)
	is[func(ghost.Config) (*ghost.Transparent, error)](ghost.OpenTransparent)
	is[func([]ghost.PendingFile, func(string) bool) int64](ghost.PackageSize)
	is[func(context.Context, ghost.Config) ([]ghost.PackageInfo, error)](ghost.Packages)
	is[func([]ghost.PendingFile) ghost.Pending](ghost.PendingOf)
	is[func(string) string](ghost.Printable)
	is[func(io.ReaderAt, int64, int64) (*ghost.Package, error)](ghost.ReadPackage)
	is[func(string) (string, error)](ghost.ReadSecret)
	is[func(*io.SectionReader) ([]ghost.Track, error)](ghost.ReadTracks)
	is[func(string) (string, error)](ghost.RealPath)
	is[func(string) string](ghost.Redact)
	is[func(context.Context, ghost.Config, ghost.HostOptions) (*ghost.Host, error)](ghost.StartHost)
	is[func(uint32) string](ghost.UserName)
	is[func(context.Context, string) context.Context](ghost.WithAuthor)
	is[func(string, string) bool](ghost.Within)
}

func _(v *ghost.Attr) {
	canCompare(v)
	is[uint32](v.Mode)
	is[uint32](v.UID)
	is[uint32](v.GID)
	is[int64](v.MTime)
}

func _(v *ghost.Batch) {
	is[[]*ghost.Upload](v.Uploads)
	is[[]ghost.Staged](v.Put)
	is[[]int64](v.Withdraw)
	is[bool](v.Durable)
}

func _(v *ghost.Blob) {
	canCompare(v)
	is[ghost.Hash](v.Hash)
	is[int64](v.Size)
	is[func() bool](v.Exists)
}

func _(v *ghost.BotpressImport) {
	is[int](v.Files)
	is[int](v.Revisions)
	is[[]string](v.Skipped)
}

func _(v *ghost.ByteSize) {
	_ = (*int64)(v)
	is[func([]byte) error](v.UnmarshalText)
}

func _(v *ghost.Change) {
	canCompare(v)
	is[int64](v.Seq)
	is[string](v.ID)
	is[ghost.Kind](v.Kind)
	is[ghost.Entry](v.Entry)
	is[ghost.Blob](v.Prev)
	is[string](v.Author)
	is[time.Time](v.Time)
	is[ghost.State](v.State)
	is[bool](v.Pruned)
	is[func() string](v.Event)
}

func _(v *ghost.CheckReport) {
	is[int](v.Files)
	is[int](v.Changes)
	is[int](v.Blobs)
	is[[]string](v.Problems)
}

func _(v *ghost.Checkout) {
	is[func() ghost.Config](v.Config)
	is[func() ([]string, error)](v.Listed)
	is[func(context.Context, *ghost.Package, ghost.SyncOptions) (ghost.SyncResult, error)](v.Sync)
}

func _(v *ghost.Collection) {
	_ = v.Shape
	is[string](v.Label)
	is[string](v.Path)
	is[string](v.Format)
	_ = v.Indexes
	is[struct {
		Include string "json:\"include,omitempty\" toml:\"include,omitempty\""
		Exclude string "json:\"exclude,omitempty\" toml:\"exclude,omitempty\""
	}](v.Match)
	is[string](v.FrontMatter)
	is[any](v.Delimiters)
	is[struct {
		Fields    []any
		Templates []any
	}](v.Declared)
	is[func(string) bool](v.Holds)
	is[func(string) string](v.Relative)
	is[func() map[string][]string](v.SortKeys)
	_ = v.Syntax
	_ = v.Update
	is[string](v.Name)
	is[string](v.NameOverride)
	_ = v.Fields
	_ = v.Templates
	is[string](v.TemplateKey)
	_ = v.Field
	is[func() string](v.Key)
	is[func() string](v.TypeName)
	_ = v.Variant
	_ = v.Variants
	_ = v.Fields[0].Shape
	_ = v.Fields[0].Type
	is[bool](v.Fields[0].List)
	is[bool](v.Fields[0].Required)
	is[bool](v.Fields[0].IsTitle)
	is[bool](v.Fields[0].IsBody)
	is[[]string](v.Fields[0].Collections)
	is[func() bool](v.Fields[0].Sorts)
	is[string](v.Indexes[0].Name)
	is[[]struct {
		Name string "json:\"name\" toml:\"name\""
	}](v.Indexes[0].Fields)
}

func _(v *ghost.CommitEntry) {
	is[ghost.Blob](v.Blob)
	is[[]string](v.Names)
}

func _(v *ghost.Condition) {
	_ = (*(func(ghost.Blob) bool))(v)
}

func _(v *ghost.Config) {
	is[string](v.Dir)
	is[string](v.Database)
	is[string](v.Blobs)
	is[*slog.Logger](v.Logger)
	is[bool](v.GuessRoots)
	is[bool](v.MayBeEmpty)
	is[bool](v.Replica)
	is[string](v.Branch)
	is[string](v.Name)
	is[ghost.ByteSize](v.MaxFileSize)
	is[string](v.MediaURL)
	is[[]string](v.Public)
	is[ghost.DigestConfig](v.Digest)
	is[[]ghost.Fileset](v.Filesets)
	is[[]ghost.Root](v.Roots)
	is[[]*ghost.Collection](v.Collections)
	is[func() bool](v.HasDatabase)
}

func _(v *ghost.Content) {
	var implementation interface {
		AddRoot(context.Context, ghost.Root) error
		Close() error
		Delete(context.Context, string, string) error
		List(context.Context, string, string) ([]string, error)
		Pending(context.Context) (ghost.Pending, error)
		PendingWithContent(context.Context, ghost.Encoding) (ghost.Export, error)
		Read(context.Context, string, string) ([]byte, error)
		Upsert(context.Context, string, string, []byte) error
	} = *v
	*v = implementation
}

func _(v *ghost.Cursor) {
	canCompare(v)
	is[int64](v.Seq)
	is[int64](v.Epoch)
}

func _(v *ghost.Daemon) {
	is[int](v.PID)
	is[[]string](v.Mountpoints)
	is[string](v.Database)
	is[string](v.Name)
	is[[]ghost.Root](v.Roots)
	is[bool](v.Replica)
	is[string](v.Branch)
	is[func() error](v.Stop)
}

func _(v *ghost.DiffOptions) {
	is[[]string](v.Paths)
	is[bool](v.OmitBinary)
	is[func(string, string)](v.Next)
}

func _(v *ghost.Difference) {
	canCompare(v)
	is[string](v.Path)
	is[ghost.Blob](v.Old)
	is[ghost.Blob](v.New)
	is[func() string](v.Event)
}

func _(v *ghost.DigestConfig) {
	is[[]string](v.Inline)
}

func _(v *ghost.Draft) {
	is[string](v.Ref)
	is[string](v.Commit)
	is[string](v.Base)
	is[[]ghost.Difference](v.Files)
}

func _(v *ghost.Encoding) {
	_ = (*int)(v)
}

func _(v *ghost.Entry) {
	canCompare(v)
	is[string](v.Path)
	is[ghost.Type](v.Type)
	is[ghost.Blob](v.Blob)
	is[ghost.Attr](v.Attr)
	is[func() bool](v.IsFolder)
}

func _(v *ghost.Export) {
	_ = (*(map[string]ghost.RootExport))(v)
}

func _(v *ghost.FileExport) {
	canCompare(v)
	is[string](v.File)
	is[bool](v.Deleted)
	is[string](v.Content)
}

func _(v *ghost.Fileset) {
	canCompare(v)
	is[string](v.Category)
	is[string](v.Glob)
}

func _(v *ghost.GCReport) {
	canCompare(v)
	is[int](v.Versions)
	is[int](v.Blobs)
	is[int](v.Objects)
	is[int64](v.SizeBefore)
	is[int64](v.SizeAfter)
}

func _(v *ghost.Hash) {
	_ = (*([32]byte))(v)
	is[func() ([]byte, error)](v.MarshalText)
	is[func(any) error](v.Scan)
	is[func() string](v.String)
	is[func([]byte) error](v.UnmarshalText)
	is[func() (driver.Value, error)](v.Value)
}

func _(v *ghost.Host) {
	is[*ghost.Manager](v.Manager)
	is[func(context.Context) error](v.Available)
	is[func() error](v.Close)
	is[func(context.Context) *ghost.Writer](v.NewWriter)
	is[func() int64](v.NextID)
	is[func(context.Context, []ghost.Staged) (int64, int64, error)](v.Seal) //nolint:staticcheck // it was released
	is[func(ghost.View)](v.SetView)
	is[func(context.Context, ghost.Batch) error](v.Stage)
	is[func() <-chan struct{}](v.Stopping)
	is[func(context.Context, io.Reader) (*ghost.Upload, error)](v.Upload)
}

func _(v *ghost.HostOptions) {
	is[bool](v.Writable)
	is[func(ghost.Config) ([]string, error)](v.Mountpoints)
}

func _(v *ghost.Kind) {
	_ = (*string)(v)
}

func _(v *ghost.LogQuery) {
	canCompare(v)
	is[string](v.Path)
	is[int64](v.Before)
	is[int](v.Limit)
}

func _(v *ghost.Manager) {
	is[func(context.Context, ghost.Root) error](v.AddRoot)
	is[func(context.Context, string, string) error](v.AddTrack)
	is[func(context.Context) ([]string, error)](v.Alert)
	is[func(context.Context, string) error](v.Backup)
	is[func(context.Context, string) (ghost.Change, error)](v.Change)
	is[func() <-chan struct{}](v.Changed)
	is[func(context.Context) (ghost.CheckReport, error)](v.Check)
	is[func() error](v.Close)
	is[func() ghost.Config](v.Config)
	is[func(context.Context, string) error](v.CopyTo)
	is[func(context.Context, string, string) (string, error)](v.CreateBranch)
	is[func(context.Context, string) (*ghost.Manager, error)](v.CreatePackage)
	is[func(context.Context, ghost.Token) (string, error)](v.CreateToken)
	is[func() string](v.DataFolder)
	is[func(context.Context) (string, error)](v.DatabaseVersion)
	is[func(context.Context, string, string) error](v.Delete)
	is[func(context.Context, string, bool) (string, error)](v.DeleteRef)
	is[func(context.Context) error](v.Dismiss)
	is[func(context.Context, string) (ghost.Draft, error)](v.Draft)
	is[func(context.Context, string) error](v.EndSession)
	is[func(context.Context, string) (ghost.Entry, error)](v.Entry)
	is[func(context.Context, ghost.Cursor, func([]ghost.Change) error) (ghost.Cursor, error)](v.Follow)
	is[func(context.Context, time.Duration) (ghost.GCReport, error)](v.GC)
	is[func(context.Context, ghost.Blob) (bool, error)](v.HasBlob)
	is[func(context.Context) (int64, error)](v.Head)
	is[func(context.Context, string) (ghost.BotpressImport, error)](v.ImportBotpress)
	is[func(context.Context, string) (bool, error)](v.IsBinary)
	is[func(context.Context, string, string) ([]string, error)](v.List)
	is[func(string) (ghost.Root, string, error)](v.Locate)
	is[func(context.Context, ghost.LogQuery) ([]ghost.Change, error)](v.Log)
	is[func(context.Context, string, string) error](v.MarkTrack)
	is[func(context.Context, string, string, string) error](v.MoveRef)
	is[func(context.Context) ([]ghost.Notice, error)](v.Notices)
	is[func(context.Context, ghost.Blob) *io.SectionReader](v.OpenBlob)
	is[func(ghost.Root) (*os.File, error)](v.OpenRoot)
	is[func(context.Context, string) (*ghost.Manager, error)](v.Package)
	is[func(context.Context, string, *ghost.Change, int) ([]string, error)](v.PastNames)
	is[func(context.Context) (ghost.Pending, error)](v.Pending)
	is[func(context.Context) ([]ghost.PendingFile, error)](v.PendingFiles)
	is[func(context.Context) ([]string, error)](v.PendingIDs)
	is[func(context.Context, ghost.Encoding) (ghost.Export, error)](v.PendingWithContent)
	is[func(context.Context, string, ghost.PublishOptions) ([]ghost.Change, error)](v.Publish)
	is[func(context.Context, string, io.Reader, ghost.Condition) (ghost.Change, error)](v.Put)
	is[func(context.Context, string, string) ([]byte, error)](v.Read)
	is[func(context.Context, ghost.Blob) ([]byte, error)](v.ReadBlob)
	is[func(context.Context, string, string) (ghost.CommitEntry, error)](v.ReadCommit)
	is[func(context.Context) error](v.Reconcile)
	is[func(context.Context) ([]ghost.Ref, error)](v.Refs)
	is[func(context.Context) error](v.ReloadSchema)
	is[func(context.Context, string, ghost.Condition) (ghost.Change, error)](v.Remove)
	is[func(context.Context, string, string) error](v.RemoveTrack)
	is[func(string) error](v.RequireLive)
	is[func(context.Context, string) (string, error)](v.Resolve)
	is[func(context.Context, string) (ghost.Change, error)](v.Restore)
	is[func(context.Context, string) ([]ghost.Change, error)](v.RestoreRef)
	is[func(context.Context, ...string) ([]ghost.PendingFile, error)](v.Revert)
	is[func(context.Context, string) error](v.RevokeToken)
	is[func(context.Context) error](v.RollBack)
	is[func() []ghost.Root](v.Roots)
	is[func(context.Context, string) (ghost.Hash, error)](v.Session)
	is[func(context.Context) error](v.Settle)
	is[func(context.Context, string) (ghost.Token, ghost.Hash, error)](v.SigningToken)
	is[func(context.Context, ghost.Root) ([]ghost.SourceChange, error)](v.SourceChanges)
	is[func(context.Context, ghost.Hash, time.Time) (string, error)](v.StartSession)
	is[func(context.Context, string) (ghost.Entry, error)](v.Stat)
	is[func(context.Context, string, string) (ghost.Entry, error)](v.StatAt)
	is[func(context.Context) (ghost.Stats, error)](v.Stats)
	is[func(context.Context, ghost.SyncOptions) (ghost.SyncResult, error)](v.Sync)
	is[func(context.Context, string, string) (string, error)](v.TakeSnapshot)
	is[func() (*os.File, error)](v.TempFile)
	is[func(context.Context, ghost.Hash) (ghost.Token, error)](v.TokenByHash)
	is[func(context.Context) ([]ghost.Token, error)](v.Tokens)
	is[func(context.Context) ([]ghost.Track, error)](v.Tracks)
	is[func(context.Context, string, string, []byte) error](v.Upsert)
	is[func(context.Context, string, ghost.Change) (ghost.Change, error)](v.VersionAt)
	is[func(context.Context, string) ([]ghost.Change, error)](v.Versions)
	is[func(context.Context, func(ghost.Entry) error) (ghost.Cursor, error)](v.Walk)
	is[func(context.Context, io.Writer, ghost.DiffOptions) error](v.WriteDiff)
	is[func(context.Context, io.Writer, []ghost.PendingFile) error](v.WriteExport)
	is[func(context.Context, io.Writer, []ghost.PendingFile, func(string) bool) error](v.WritePackage)
	is[func(context.Context, io.Writer, string, string, ghost.DiffOptions) error](v.WriteRefDiff)
	is[func(context.Context, io.Writer, ghost.Track) error](v.WriteTrackDiff)
}

func _(v *ghost.Notice) {
	canCompare(v)
	is[string](v.Path)
	is[string](v.Text)
}

var _ ghost.Package

func _(v *ghost.PackageInfo) {
	is[string](v.Name)
	is[[]string](v.Roots)
	is[[]string](v.Public)
	is[int](v.Files)
	is[int](v.Pending)
}

func _(v *ghost.Pending) {
	_ = (*(map[string][]ghost.Revision))(v)
}

func _(v *ghost.PendingFile) {
	is[ghost.Root](v.Root)
	is[string](v.Name)
	is[ghost.Entry](v.Live)
	is[[]ghost.Change](v.Revisions)
	is[func() ghost.Blob](v.Base)
	is[func() string](v.Event)
	is[func() ghost.Change](v.Last)
}

func _(v *ghost.Policy) {
	_ = (*string)(v)
}

func _(v *ghost.PublishOptions) {
	canCompare(v)
	is[string](v.Seen)
	is[ghost.Resolution](v.Resolution)
}

func _(v *ghost.Ref) {
	canCompare(v)
	is[string](v.Name)
	is[string](v.Commit)
	is[string](v.Subject)
	is[time.Time](v.Time)
}

func _(v *ghost.Resolution) {
	_ = (*int)(v)
}

func _(v *ghost.Revision) {
	canCompare(v)
	is[string](v.File)
	is[int64](v.Seq)
	is[string](v.ID)
	is[time.Time](v.CreatedOn)
	is[string](v.CreatedBy)
	is[string](v.Event)
}

func _(v *ghost.Root) {
	canCompare(v)
	is[string](v.Path)
	is[string](v.Glob)
	is[bool](v.Binary)
	is[ghost.Policy](v.OnPending)
	is[func(string) bool](v.Hides)
	is[func(string) string](v.Join)
	is[func(string) bool](v.Matches)
	is[func(string) (string, bool)](v.Name)
	is[func(string) bool](v.Reaches)
	is[func(string) bool](v.Tracks)
}

func _(v *ghost.RootExport) {
	is[bool](v.Binary)
	is[[]string](v.Revisions)
	is[[]ghost.FileExport](v.Files)
}

func _(v *ghost.RootStats) {
	canCompare(v)
	is[string](v.Path)
	is[int](v.Pending)
	is[time.Time](v.Oldest)
	is[int](v.Conflicts)
}

func _(v *ghost.Scope) {
	_ = (*string)(v)
}

func _(v *ghost.SourceChange) {
	canCompare(v)
	is[string](v.Path)
	is[string](v.Event)
	is[bool](v.Pending)
}

func _(v *ghost.Staged) {
	canCompare(v)
	is[int64](v.ID)
	is[ghost.Entry](v.Entry)
	is[string](v.Author)
	is[time.Time](v.Time)
	is[ghost.Blob](v.Base)
	is[bool](v.AttrOnly)
	is[bool](v.Doubtful)
}

func _(v *ghost.State) {
	_ = (*string)(v)
}

func _(v *ghost.Stats) {
	is[[]ghost.RootStats](v.Roots)
	is[int64](v.Head)
	is[int](v.Notices)
	is[int64](v.DatabaseSize)
}

func _(v *ghost.SyncAction) {
	_ = (*string)(v)
}

func _(v *ghost.SyncOptions) {
	canCompare(v)
	is[ghost.Resolution](v.Resolution)
	is[bool](v.DryRun)
	is[bool](v.Commit)
}

func _(v *ghost.SyncResult) {
	is[[]ghost.SyncedFile](v.Files)
	is[string](v.Commit)
}

func _(v *ghost.SyncedFile) {
	is[string](v.Path)
	is[ghost.SyncAction](v.Action)
	is[string](v.Note)
	is[[]string](v.Revisions)
}

func _(v *ghost.Token) {
	is[string](v.Name)
	is[ghost.Scope](v.Scope)
	is[[]string](v.Globs)
	is[time.Time](v.Created)
	is[bool](v.Signs)
	is[func(string) bool](v.CanRead)
	is[func(string) bool](v.CanWrite)
	is[func() bool](v.CoversAll)
}

func _(v *ghost.Track) {
	canCompare(v)
	is[string](v.File)
	is[string](v.Target)
	is[ghost.Blob](v.Marked)
	is[int64](v.MarkedTime)
	is[string](v.State)
	is[func(ghost.Blob) string](v.StateFor)
}

func _(v *ghost.Transparent) {
	is[func(context.Context, ghost.Root) error](v.AddRoot)
	is[func() error](v.Close)
	is[func(context.Context, string, string) error](v.Delete)
	is[func(context.Context, string, string) ([]string, error)](v.List)
	is[func(context.Context) (ghost.Pending, error)](v.Pending)
	is[func(context.Context, ghost.Encoding) (ghost.Export, error)](v.PendingWithContent)
	is[func(context.Context, string, string) ([]byte, error)](v.Read)
	is[func(context.Context, string, string, []byte) error](v.Upsert)
}

func _(v *ghost.Type) {
	_ = (*uint8)(v)
}

func _(v *ghost.Upload) {
	is[ghost.Blob](v.Blob)
}

func _(v *ghost.View) {
	var implementation interface {
		Refresh() error
		Settle() error
	} = *v
	*v = implementation
}

func _(v *ghost.Writer) {
	is[func([]byte, int64) (int, error)](v.ReadAt)
	is[func() int64](v.Size)
	is[func() (*ghost.Upload, error)](v.Upload)
	is[func([]byte) (int, error)](v.Write)
}
