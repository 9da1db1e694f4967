//go:build linux

package ghost

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/fpm"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/tracks"
)

// TracksFile, in a root, holds the tracks of that root's files. It is tracked under any glob, so tracks have
// revisions, are merged by a sync and come back with an import, like all content.
const TracksFile = project.TracksFile

// Track says that a file follows another, as a translation follows its original.
// It has the File, its Target, the
// content that the target had when it was last Marked, the MarkedTime of that, and a State.
type Track = tracks.Track

// The states of a track. They go by content, since times differ from one database to the next.
const (
	NeverMarked = tracks.NeverMarked
	UpToDate    = tracks.UpToDate
	OutOfDate   = tracks.OutOfDate
)

// ReadTracks reads a tracks file, and returns its tracks by file and target, without their states.
func ReadTracks(content *io.SectionReader) ([]Track, error) {
	return tracks.Read(content)
}

// Tracks returns the tracks of live files, by file and target. If a tracks file cannot be read, it returns the
// others together with an error that is [ErrBadTracks].
func (m *Manager) Tracks(ctx context.Context) ([]Track, error) {
	return tracks.List(ctx, m.live)
}

// FPMRecords reads the .history and .tracks of an FPM package and of its dependencies. An FPMVersion is one of a file's
// versions there, with its Time and Blob.
type (
	FPMRecords = fpm.Records
	FPMVersion = fpm.Version
)

// FPMRecordsIn returns the records in a package's folder.
func FPMRecordsIn(dir string) *FPMRecords { return fpm.Open(dir) }

// FPMRecords returns the records in the project's folder, or nil if that does not have its sources.
func (m *Manager) FPMRecords() *FPMRecords { return tracks.RecordsOf(m.live) }

// AddTrack has a file follow a target. Both must exist. The track starts as never marked. A target may be in a
// dependency, as .packages/NAME/PATH.
func (m *Manager) AddTrack(ctx context.Context, file, target string) error {
	return tracks.Add(ctx, m.live, file, target)
}

// MarkTrack records that a file has caught up with a target as that is now, or with all of its targets if that is empty.
func (m *Manager) MarkTrack(ctx context.Context, file, target string) error {
	return tracks.Mark(ctx, m.live, file, target)
}

// RemoveTrack ends a file's track of a target, or all of them if that is empty.
func (m *Manager) RemoveTrack(ctx context.Context, file, target string) error {
	return tracks.Remove(ctx, m.live, file, target)
}

// WriteTrackDiff writes how a track's target has changed since the mark. It returns [ErrNotFound] if neither
// this database nor FPM's history has the marked version.
func (m *Manager) WriteTrackDiff(ctx context.Context, w io.Writer, t Track) error {
	return tracks.WriteDiff(ctx, m.live, w, t)
}
