package project

import (
	"slices"
	"strings"

	"github.com/moby/sys/mountinfo"
)

// inPlaceMark ends the source, in the mount table, of a mount over one of the project's own folders.
const inPlaceMark = "/."

const fsType = "fuse.ghostfs"

// mounts returns this machine's ghostfs mounts. Without /proc there are none to be seen.
func mounts() []*mountinfo.Info {
	found, _ := mountinfo.GetMounts(mountinfo.FSTypeFilter(fsType))
	return found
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
	for _, mount := range mounts() {
		source, inPlace := strings.CutSuffix(mount.Source, inPlaceMark)
		isOurs := source == dir
		// A mount in place goes along when its project is moved, and still names the old place.
		if inPlace {
			_, isHere := relative(dir, mount.Mountpoint)
			_, hasStayed := relative(source, mount.Mountpoint)
			isOurs = isHere && (source == dir || !hasStayed)
		}
		if isOurs {
			found = append(found, mount.Mountpoint)
		}
	}
	return found
}

// MountSource returns what a mount of the project in dir gives as its source, by which it is found again.
func MountSource(dir string, inPlace bool) string {
	if inPlace {
		return dir + inPlaceMark
	}
	return dir
}
