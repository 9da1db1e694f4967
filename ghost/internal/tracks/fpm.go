package tracks

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/fpm"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// targets finds what tracks follow: a live file, or else a file of a dependency on the disk.
type targets struct {
	tx *store.Tx
	// records is nil for a project whose folder does not have its sources.
	records *fpm.Records
}

// RecordsOf returns nil for a project whose folder does not have its sources.
func RecordsOf(p *live.Project) *fpm.Records {
	if p.Sourceless || p.Config.Replica {
		return nil
	}
	return fpm.Open(p.Config.Dir)
}

// current returns a target as it is now. Its Blob does not exist if the file does not.
func (t targets) current(target string) (fpm.Version, error) {
	latest, err := t.tx.LastVersion(target)
	if err != nil || latest.Type == model.TypeFile {
		return fpm.Version{Time: latest.Time.UnixNano(), Blob: latest.Blob}, err
	}
	if t.records == nil {
		return fpm.Version{}, nil
	}
	return t.records.Current(target)
}

// withFPM adds the tracks that FPM has made to those of ghostfs, which take their place once they have been marked here.
func (t targets) withFPM(own []Track) ([]Track, error) {
	if t.records == nil {
		return own, nil
	}
	found, bad := t.records.Tracks()
	isOwn := map[[2]string]bool{}
	for _, track := range own {
		isOwn[[2]string{track.File, track.Target}] = true
	}
	for _, track := range found {
		if isOwn[[2]string{track.File, track.Target}] {
			continue
		}
		marked, err := t.markedBy(track)
		if err != nil {
			return own, err
		}
		own = append(own, Track{File: track.File, Target: track.Target, Marked: marked, MarkedTime: track.Marked})
	}
	if bad != nil {
		bad = fmt.Errorf("%w: %w", ErrBadTracks, bad)
	}
	return own, bad
}

// markedBy returns the content that a track of FPM's was marked at, since states go by content.
func (t targets) markedBy(track fpm.Track) (model.Blob, error) {
	versions := t.records.Versions(track.Target)
	at := slices.IndexFunc(versions, func(v fpm.Version) bool { return v.Time == track.Marked })
	switch {
	case track.Marked == 0:
		return model.Blob{}, nil
	case at >= 0 && versions[at].Blob.Exists():
		return versions[at].Blob, nil
	case at >= 0 && at == len(versions)-1:
		current, err := t.current(track.Target)
		return current.Blob, err
	}
	// The version is gone, so this only has to differ from every other.
	return model.Blob{Hash: sha256.Sum256(fmt.Append(nil, "version ", track.Marked))}, nil
}

// followedInFPM returns the targets that FPM has a file track.
func (t targets) followedInFPM(file string) (paths []string) {
	if t.records == nil {
		return nil
	}
	all, _ := t.records.Tracks() // List tells of those that cannot be read
	for _, track := range all {
		if track.File == file {
			paths = append(paths, track.Target)
		}
	}
	return paths
}

// keep stores a version of a dependency's file, for the diff once that has been updated.
func (t targets) keep(target string, blob model.Blob) error {
	if isStored, err := t.tx.HasBlob(blob.Hash); err != nil || isStored {
		return err
	}
	data, err := t.records.Content(target, blob)
	if err == nil {
		_, err = t.tx.Store(bytes.NewReader(data), fpm.MaxSize)
	}
	return err
}
