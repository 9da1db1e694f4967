// Package machine checks that this machine can mount a project, and clears the mounts of daemons that have died.
package machine

import (
	"bytes"
	"errors"
	"fmt"
	iofs "io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

const device = "/dev/fuse"

// CheckFUSE returns why this process cannot mount, and what to do about it, or nil.
func CheckFUSE(allowOther bool) error {
	file, err := os.OpenFile(device, os.O_RDWR, 0)
	if errors.Is(err, iofs.ErrNotExist) || errors.Is(err, syscall.ENODEV) {
		return fmt.Errorf("%s is missing: run `modprobe fuse`, give the container `--device %[1]s`, or use `ghostfs serve`", device)
	}
	if err != nil {
		return fmt.Errorf("no permission to open %s: run as root, or `chmod 666 %[1]s`, or give the container that device", device)
	}
	file.Close()
	if os.Geteuid() == 0 {
		var capabilities [2]unix.CapUserData
		err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &capabilities[0])
		if err == nil && capabilities[0].Effective&(1<<unix.CAP_SYS_ADMIN) == 0 {
			return errors.New("no permission to mount: give the container `--cap-add SYS_ADMIN`, or use `ghostfs serve`")
		}
		return nil
	}
	if _, err := fusermount(); err != nil {
		return err
	}
	if settings, _ := os.ReadFile("/etc/fuse.conf"); allowOther && !regexp.MustCompile(`(?m)^\s*user_allow_other\b`).Match(settings) {
		return errors.New("no permission for --allow-other: add the line user_allow_other to /etc/fuse.conf, or run as root")
	}
	return nil
}

func fusermount() (string, error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("fusermount3 is missing, and only root can mount without it: install the package fuse3")
}

func contains(dir, path string) bool {
	return strings.HasPrefix(path+"/", strings.TrimSuffix(dir, "/")+"/")
}

// CheckAt refuses a folder that the daemon itself has to reach, or that lies in a root.
func CheckAt(at string, cfg ghost.Config) error {
	if contains(at, cfg.Dir) || contains(at, cfg.Database) {
		return fmt.Errorf("a mount at %s would hide the project or its database; name an empty folder", at)
	}
	for _, root := range cfg.Roots {
		if folder := filepath.Join(cfg.Dir, root.Path); !cfg.Replica && (contains(at, folder) || contains(folder, at)) {
			return fmt.Errorf("a mount at %s would overlap root %s; name an empty folder outside it", at, root.Path)
		}
	}
	return nil
}

// CheckMountpoint returns why nothing can be mounted at a path. It clears a dead mount there.
func CheckMountpoint(path string) error {
	taken, _ := mountinfo.GetMounts(func(m *mountinfo.Info) (skip, stop bool) {
		return m.Mountpoint != path || m.FSType != "fuse.ghostfs", false
	})
	if len(taken) > 0 && isDead(path) {
		if err := Detach(path); err != nil {
			return err
		}
	} else if len(taken) > 0 {
		return fmt.Errorf("%s is mounted by another ghostfs daemon already; stop that with `ghostfs unmount`", path)
	}
	existing := path
	info, err := os.Lstat(existing)
	for errors.Is(err, iofs.ErrNotExist) {
		existing = filepath.Dir(existing)
		info, err = os.Lstat(existing)
	}
	switch {
	case err != nil:
		return err
	case !info.IsDir():
		return fmt.Errorf("cannot mount at %s: %s is not a folder", path, existing)
	case (existing != path || os.Geteuid() != 0) && unix.Access(existing, unix.W_OK) != nil:
		return fmt.Errorf("no permission to mount at %s: %s must be writable", path, existing)
	}
	return nil
}

// isDead reports whether a mount has lost its daemon. Unlike stat, statfs is never answered from a cache.
func isDead(path string) bool {
	var st unix.Statfs_t
	err := unix.Statfs(path, &st)
	return errors.Is(err, syscall.ENOTCONN) || errors.Is(err, syscall.ECONNABORTED)
}

// DeadMounts returns the mounts of the project in dir whose daemon has died.
func DeadMounts(dir string) []string {
	// Asking the mount of a daemon that is stopped would wait until that is continued.
	daemons, _ := ghost.Daemons(dir)
	return slices.DeleteFunc(ghost.Mountpoints(dir), func(path string) bool {
		return slices.ContainsFunc(daemons, func(d ghost.Daemon) bool { return slices.Contains(d.Mountpoints, path) }) || !isDead(path)
	})
}

// ClearDead unmounts the mounts of the project in dir whose daemon has died, and returns where they were.
func ClearDead(dir string) (cleared []string, err error) {
	if dir, err = ghost.RealPath(dir); err != nil {
		return nil, err
	}
	for _, path := range slices.Backward(DeadMounts(dir)) {
		if err := Detach(path); err != nil {
			return cleared, err
		}
		cleared = append(cleared, path)
		if path == filepath.Join(dir, ghost.ControlFolder) {
			_ = os.Remove(path) // it stays if somebody has put something in it
		}
	}
	return cleared, nil
}

// Detach unmounts lazily: the folder is free at once, and files that are open stay so.
func Detach(path string) error {
	err := unix.Unmount(path, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW)
	if helper, missing := fusermount(); errors.Is(err, syscall.EPERM) && missing == nil {
		var output []byte
		if output, err = exec.Command(helper, "-u", "-z", "--", path).CombinedOutput(); err != nil {
			err = errors.New(string(bytes.TrimSpace(output)))
		}
	}
	if err != nil {
		return fmt.Errorf("unmount %s: %w", path, err)
	}
	return nil
}
