package project

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/moby/sys/mountinfo"
)

const fsType = "fuse.ghostfs"

// A mount names its project as its source in the mount table. One over the project's own folders adds "/.". One over
// the project folder itself also adds the device and inode of that, by which its daemons are known.
const inPlaceMark = "/."

var sourceEnding = regexp.MustCompile(`/\.(?:/(\d+:\d+))?$`)

// mount is one of this machine's ghostfs mounts.
type mount struct {
	*mountinfo.Info
	project string
	inPlace bool
	// covered is "DEVICE:INODE" for a mount over the project folder.
	covered string
}

// mounts returns this machine's ghostfs mounts. Without /proc there are none to be seen.
func mounts() (all []mount) {
	table, _ := mountinfo.GetMounts(mountinfo.FSTypeFilter(fsType))
	for _, info := range table {
		m := mount{Info: info, project: info.Source}
		if ending := sourceEnding.FindStringSubmatch(info.Source); ending != nil {
			m.project, m.inPlace, m.covered = strings.TrimSuffix(info.Source, ending[0]), true, ending[1]
		}
		all = append(all, m)
	}
	return all
}

// coverOf returns the mount over the project folder that a path is in, if there is one.
func coverOf(path string) (cover mount, found bool) {
	for _, m := range mounts() {
		if _, isInside := relative(m.Mountpoint, path); isInside && m.covered != "" {
			cover, found = m, true
		}
	}
	return cover, found
}

// isMounted reports whether dir is on a ghostfs mount, alive or dead. It does not touch dir.
func isMounted(dir string) bool {
	above, _ := mountinfo.GetMounts(func(mount *mountinfo.Info) (skip, stop bool) {
		_, ok := relative(mount.Mountpoint, dir)
		return !ok, false
	})
	// Of mounts at the same place, the last hides the others.
	slices.SortStableFunc(above, func(a, b *mountinfo.Info) int { return len(a.Mountpoint) - len(b.Mountpoint) })
	return len(above) > 0 && above[len(above)-1].FSType == fsType
}

// Mountpoints returns the folders at which the project in dir is mounted, also by daemons that have died.
func Mountpoints(dir string) []string {
	var found []string
	for _, m := range mounts() {
		isOurs := m.project == dir
		// A mount in place goes along when its project is moved, and still names the old place.
		switch _, isHere := relative(dir, m.Mountpoint); {
		case m.covered != "":
			isOurs = m.Mountpoint == dir
		case m.inPlace:
			_, hasStayed := relative(m.project, m.Mountpoint)
			isOurs = isHere && (m.project == dir || !hasStayed)
		}
		if isOurs {
			found = append(found, m.Mountpoint)
		}
	}
	return found
}

// MountSource returns what a mount of the project in dir gives as its source, by which it is found again.
func MountSource(dir string, inPlace bool) string {
	if !inPlace {
		return dir
	}
	if identity, isCovered := coveredIdentity(dir); isCovered {
		return fmt.Sprint(dir, inPlaceMark, "/", identity)
	}
	return dir + inPlaceMark
}
