package api

import (
	"context"
	"encoding/json"
	"io"
	"iter"
	"net/http"
	"net/url"
	"syscall"
	"time"

	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/fs"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/feed"
	"github.com/ghostfs/ghostfs/ghost/query"
	"github.com/ghostfs/ghostfs/ghost/server"
	"github.com/ghostfs/ghostfs/metrics"
)

func _() {
	is[func(*ghost.Manager, ghost.Token) *feed.Origin](feed.NewOrigin)
	is[func(*ghost.Manager, *url.URL, func() (string, error)) *feed.Replica](feed.NewReplica)
}

func _(v *feed.Commit) {
	canCompare(v)
	is[string](v.Commit)
	is[string](v.Message)
}

func _(v *feed.Origin) {
	is[func(context.Context, int) ([]feed.Commit, error)](v.Commits)
	is[func(context.Context, string, string) (ghost.Change, error)](v.File)
	is[func(string) bool](v.HasCategory)
	is[func(context.Context, ghost.Change, bool) (feed.Record, error)](v.Record)
	is[func(context.Context, string) (*feed.Updates, error)](v.Updates)
}

func _(v *feed.Record) {
	is[string](v.Path)
	is[string](v.Category)
	is[string](v.Status)
	is[string](v.Name)
	is[string](v.Value)
	is[string](v.Commit)
	is[string](v.Info.ID)
	is[string](v.Info.Commit)
	is[int64](v.Info.Date)
	is[string](v.Info.Committer)
	is[string](v.Info.Subject)
	is[json.RawMessage](v.Data)
	is[ghost.Hash](v.Hash)
	is[int64](v.Size)
	is[uint32](v.Mode)
	is[time.Time](v.Modified)
	is[bool](v.Full)
	is[string](v.Roots[0].Path)
	is[bool](v.Roots[0].Binary)
}

func _(v *feed.Replica) {
	is[func(context.Context)](v.Follow)
	is[func(context.Context) error](v.Refresh)
}

func _(v *feed.Updates) {
	is[func() string](v.Commit)
	is[func() string](v.ETag)
	is[func() bool](v.Empty)
	is[func(string) []ghost.Entry](v.Published)
	is[func(context.Context, io.Writer, bool) error](v.Write)
}

func _() {
	is[error](query.ErrNoSchema)
	is[func(*ghost.Manager) *query.Engine](query.New)
}

func _(v *query.Engine) {
	is[func(context.Context) error](v.CatchUp)
	is[func(context.Context, ghost.Token, query.Request) (query.Response, error)](v.Execute)
	is[func(context.Context)](v.Follow)
	is[func(context.Context) ([]query.Mention, error)](v.Problems)
	is[func(context.Context, string) ([]query.Mention, error)](v.Referrers)
	is[func(context.Context) error](v.Reindex)
}

func _(v *query.Mention) {
	canCompare(v)
	is[string](v.Path)
	is[int](v.Line)
	is[string](v.Text)
	is[func() string](v.String)
}

func _(v *query.Request) {
	is[string](v.Query)
	is[string](v.OperationName)
	_ = v.Variables
}

func _(v *query.Response) {
	is[gqlerror.List](v.Errors)
	is[json.RawMessage](v.Data)
}

func _() {
	is[func(string) ([]string, bool)](digest.Candidates)
	is[func(ghost.Config) (*digest.Digest, error)](digest.FromSources)
	is[func(*ghost.Manager) *digest.Digest](digest.New)
	is[func(string) *digest.Dependencies](digest.NewDependencies)
	is[func(string) iter.Seq2[string, string]](digest.Packages)
}

func _(v *digest.Dependencies) {
	is[func(string) (*digest.Digest, error)](v.Get)
	is[func() []string](v.Names)
}

func _(v *digest.Digest) {
	is[func(context.Context) (*io.SectionReader, error)](v.Current)
	is[func(context.Context, func(*io.SectionReader) error) error](v.Watch)
}

func _() {
	is[func(*ghost.Manager, server.Options) http.Handler](server.New)
}

func _(v *server.Options) {
	canCompare(v)
	is[string](v.AdminToken)
	is[int64](v.MaxBody)
	is[<-chan struct{}](v.Closing)
}

func _() {
	is[func(bool) error](fs.CheckFUSE)
	is[func(string) ([]string, error)](fs.ClearDead)
	is[func(string) []string](fs.DeadMounts)
	is[func(context.Context, ghost.Config, fs.Options) (*fs.Mounted, error)](fs.Mount)
}

func _(v *fs.Mounted) {
	is[func() error](v.Close)
	is[func() <-chan struct{}](v.Ended)
	is[func() *ghost.Host](v.Host)
	is[func() []string](v.Mountpoints)
}

func _(v *fs.Options) {
	is[string](v.At)
	is[bool](v.ReadOnly)
	is[bool](v.AllowOther)
	is[func(string, time.Duration, syscall.Errno)](v.Observe)
	is[func()](v.Bulk)
}

func _() {
	is[func() *metrics.Metrics](metrics.New)
}

func _(v *metrics.Metrics) {
	is[func(*ghost.Manager) http.Handler](v.Handler)
	is[func(string, time.Duration, syscall.Errno)](v.Observe)
}
