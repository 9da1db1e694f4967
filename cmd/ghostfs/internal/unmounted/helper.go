package unmounted

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

// helperName is the name that this program is run under in a new namespace, to arrange that and become the command.
const helperName = "ghostfs-unmounted"

func helperCommand(folders, command []string) (*exec.Cmd, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return &exec.Cmd{Path: self, Args: slices.Concat([]string{helperName}, folders, []string{"--"}, command), Dir: "/"}, nil
}

// RunHelper returns at once, unless this package has started the process. The program must call it first.
func RunHelper() {
	split := slices.Index(os.Args, "--")
	if os.Args[0] != helperName || split < 0 {
		return
	}
	err := arrange(os.Args[1:split])
	if command := os.Args[split+1:]; err == nil {
		err = syscall.Exec(command[0], command, os.Environ())
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

// arrange leaves each folder bound onto itself. That keeps out what is mounted there later. It also keeps the folder
// from being removed, which would end the mounts on it in every other namespace.
func arrange(folders []string) error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return fmt.Errorf("part from the other mounts: %w", err)
	}
	for _, folder := range folders {
		if err := takeOff(folder); err != nil {
			return fmt.Errorf("uncover %s: %w", folder, err)
		}
		if err := unix.Mount(folder, folder, "", unix.MS_BIND|unix.MS_REC, ""); err != nil {
			return fmt.Errorf("bind %s: %w", folder, err)
		}
		if err := unix.Mount("", folder, "", unix.MS_PRIVATE, ""); err != nil {
			return fmt.Errorf("bind %s: %w", folder, err)
		}
	}
	return nil
}

// takeOff removes the ghostfs mounts at a folder from this namespace.
func takeOff(folder string) error {
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("fuse.ghostfs"))
	for _, mount := range mounts {
		if err == nil && mount.Mountpoint == folder {
			err = unix.Unmount(folder, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW)
		}
	}
	return err
}
