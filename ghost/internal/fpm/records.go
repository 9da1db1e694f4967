package fpm

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// The folders that FPM keeps in a package.
const (
	// DependencyFolder holds the packages that it depends on, each in the folder of its name.
	DependencyFolder = ".packages"
	historyFolder    = ".history"
	tracksFolder     = ".tracks"
	latestFile       = historyFolder + "/.latest.ftd"
)

// InDependency reports whether a project-relative path is in another package.
func InDependency(file string) bool { return strings.HasPrefix(file, DependencyFolder+"/") }

// Version is a file as it was at a time, in Unix nanoseconds.
type Version struct {
	Time int64
	// Blob does not exist if FPM has not kept the content.
	Blob model.Blob
	// file is where the content is.
	file string
}

// Records is the history and the tracks of a package and of its dependencies. It is not safe for concurrent use.
type Records struct {
	dir string
	// histories holds the versions of each package's files. blobs outlasts it, since FPM never changes a version.
	histories map[string]map[string][]Version
	blobs     map[string]model.Blob
}

// Open returns the records in a package's folder, which are read when they are first asked for.
func Open(dir string) *Records {
	return &Records{dir: dir, histories: map[string]map[string][]Version{}, blobs: map[string]model.Blob{}}
}

// Refresh has the records read again.
func (r *Records) Refresh() { clear(r.histories) }

func (r *Records) exists(name string) bool {
	_, err := os.Lstat(below.Path(filepath.Join(r.dir, name)))
	return err == nil
}

// files returns the names of the files in one of a package's own folders.
func (r *Records) files(pkg, folder string) (names []string) {
	if !r.exists(path.Join(pkg, ManifestFile)) {
		return nil
	}
	_ = fs.WalkDir(os.DirFS(below.Path(filepath.Join(r.dir, pkg, folder))), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && model.Printable(name) == name {
			names = append(names, name)
		}
		return nil // a package need not have the folder
	})
	return names
}

// versionName is that of a file with its time before its ending, as in index.1638888888000000000.ftd.
var versionName = regexp.MustCompile(`^(.*)\.(\d{16,19})((?:\.[^./]*)?)$`)

// History returns the versions of the package's own files, oldest first.
func (r *Records) History() map[string][]Version { return r.historyOf(".") }

func (r *Records) historyOf(pkg string) map[string][]Version {
	if history, isKnown := r.histories[pkg]; isKnown {
		return history
	}
	history := map[string][]Version{}
	r.histories[pkg] = history
	names := r.files(pkg, historyFolder)
	for _, name := range names {
		if match := versionName.FindStringSubmatch(name); match != nil {
			file := path.Join(pkg, historyFolder, name)
			if _, isKnown := r.blobs[file]; !isKnown {
				current, _ := r.read(file) // one that cannot be read still has its time
				r.blobs[file] = current.Blob
			}
			at, _ := strconv.ParseInt(match[2], 10, 64)
			history[match[1]+match[3]] = append(history[match[1]+match[3]], Version{at, r.blobs[file], file})
		}
	}
	if names == nil {
		return history
	}
	latest, _ := readSections(r.dir, path.Join(pkg, latestFile), "snapshot") // the versions say the same, if they are there
	for _, snapshot := range latest {
		at, err := strconv.ParseInt(snapshot.headers["timestamp"], 10, 64)
		isKnown := slices.ContainsFunc(history[snapshot.caption], func(v Version) bool { return v.Time == at })
		if err == nil && !isKnown && isPath(snapshot.caption) {
			history[snapshot.caption] = append(history[snapshot.caption], Version{Time: at})
		}
	}
	for _, versions := range history {
		slices.SortFunc(versions, func(a, b Version) int { return cmp.Compare(a.Time, b.Time) })
	}
	return history
}

func isPath(name string) bool {
	return fs.ValidPath(name) && name != "." && model.Printable(name) == name
}

// Versions returns those of a file in the package or in a dependency, oldest first.
func (r *Records) Versions(file string) []Version {
	for pkg := path.Dir(file); InDependency(pkg); pkg = path.Dir(pkg) {
		if r.exists(path.Join(pkg, ManifestFile)) {
			return r.historyOf(pkg)[file[len(pkg)+1:]]
		}
	}
	return r.History()[file]
}

func (r *Records) read(file string) (Version, error) {
	data, info, err := readFile(r.dir, file)
	if err != nil {
		return Version{}, err
	}
	return Version{info.ModTime().UnixNano(), model.BlobOf(data), file}, nil
}

// Current returns a dependency's file as it is now, with the time that the dependency's digest gives that. Its Blob does
// not exist if the file does not.
func (r *Records) Current(file string) (Version, error) {
	if !isPath(file) || !InDependency(file) {
		return Version{}, nil
	}
	current, err := r.read(file)
	if errors.Is(err, fs.ErrNotExist) {
		return Version{}, nil
	}
	if versions := r.Versions(file); len(versions) > 0 && cmp.Or(versions[len(versions)-1].Blob, current.Blob) == current.Blob {
		current.Time = versions[len(versions)-1].Time
	}
	return current, err
}

// Content returns what a file holds or has held, or ErrNotFound if the folder has no such version.
func (r *Records) Content(file string, blob model.Blob) ([]byte, error) {
	current, _ := r.Current(file) // a file that cannot be read has no content to offer
	for _, version := range append([]Version{current}, r.Versions(file)...) {
		if version.Blob == blob && blob.Exists() {
			if data, _, err := readFile(r.dir, version.file); err != nil || model.BlobOf(data) == blob {
				return data, err
			}
		}
	}
	return nil, fmt.Errorf("that version of %s: %w", file, model.ErrNotFound)
}

// Track says that a file follows another. Marked is the time of the target's version that it has caught up with, or zero.
type Track struct {
	File, Target string
	Marked       int64
	// Source is the file that has the track.
	Source string
}

// Tracks returns those that it can read, and an error for the others.
func (r *Records) Tracks() (tracks []Track, bad error) {
	names := r.files(".", tracksFolder)
	if names == nil {
		return nil, nil
	}
	original := ReadManifest(r.dir).Original
	for _, name := range names {
		file, isTrack := strings.CutSuffix(name, ".track")
		if !isTrack {
			continue
		}
		// Early versions of FPM put the ending in the place of .ftd.
		if path.Ext(file) == "" && !r.exists(file) {
			file += ".ftd"
		}
		source := path.Join(tracksFolder, name)
		found, err := readSections(r.dir, source, "track")
		for i := 0; i < len(found) && err == nil; i++ {
			track := Track{File: file, Source: source}
			if track.Target, track.Marked, err = targetOf(found[i], file, original); err == nil {
				tracks = append(tracks, track)
			}
		}
		if err != nil {
			bad = errors.Join(bad, fmt.Errorf("%s: %w", source, err))
		}
	}
	return tracks, bad
}

// targetOf reads a track. A translation's names the file itself, and means the file of that name in the original.
func targetOf(track section, file, original string) (target string, marked int64, err error) {
	target, pkg := track.caption, track.headers["package"]
	if target == file {
		pkg = cmp.Or(pkg, original)
	}
	if pkg != "" {
		target = DependencyFolder + "/" + strings.Trim(pkg, "/") + "/" + target
	}
	if !isPath(target) {
		return "", 0, fmt.Errorf("%.200q is not the path of a file", target)
	}
	if target == file {
		return "", 0, fmt.Errorf("the file tracks itself, and %s has no translation-of", ManifestFile)
	}
	stamp := cmp.Or(track.headers["last-merged-version"], track.headers["other-timestamp"], "0")
	if marked, err = strconv.ParseInt(stamp, 10, 64); err != nil {
		return "", 0, fmt.Errorf("%.50q is not a time in nanoseconds", stamp)
	}
	return target, marked, nil
}
