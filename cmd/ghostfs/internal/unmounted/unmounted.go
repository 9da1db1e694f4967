// Package unmounted runs a command that sees a project's sources, while everybody else goes on seeing its mounts.
//
// The command gets a mount namespace without them. Root makes that when it is needed. Any other user may not take a
// mount out of a namespace, so their daemon makes one before it mounts, and keeps it open.
package unmounted

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Reserve makes the namespace for a daemon that is not root's, and is about to mount over the folders. It lasts
// as long as the files are open.
func Reserve(folders []string) (namespaces []*os.File, err error) {
	helper, err := helperCommand(folders, []string{"/bin/sh", "-c", "echo; read _"})
	if err != nil {
		return nil, err
	}
	helper.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}},
		AmbientCaps: []uintptr{unix.CAP_SYS_ADMIN},
	}
	stay, err := helper.StdinPipe()
	if err != nil {
		return nil, err
	}
	ready, err := helper.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := helper.Start(); err != nil {
		return nil, err
	}
	defer func() {
		stay.Close()
		_ = helper.Wait() // it ends by failing to read
	}()
	if _, err := ready.Read(make([]byte, 1)); err != nil {
		return nil, errors.New("a user namespace may not mount here")
	}
	for _, kind := range []string{"user", "mnt"} {
		file, err := os.Open(fmt.Sprintf("/proc/%d/ns/%s", helper.Process.Pid, kind))
		if err != nil {
			return nil, err
		}
		namespaces = append(namespaces, file)
	}
	return namespaces, nil
}

// Command returns a command that sees what is under the mounts at the folders. daemons are the processes that may have
// reserved a namespace for that. It fails if there is no way, before anything has run.
func Command(folders []string, daemons []int, command []string) (*exec.Cmd, error) {
	prepare := func(command []string) (*exec.Cmd, error) { return enter(daemons, command) }
	if os.Geteuid() == 0 {
		prepare = func(command []string) (*exec.Cmd, error) { return uncover(folders, command) }
	}
	probe, err := prepare([]string{"/bin/sh", "-c", ":"})
	if err != nil {
		return nil, err
	}
	if output, err := probe.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("no mount namespace: %w", errors.Join(err, errors.New(strings.TrimSpace(string(output)))))
	}
	return prepare(command)
}

func uncover(folders, command []string) (*exec.Cmd, error) {
	helper, err := helperCommand(folders, command)
	if err == nil {
		helper.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNS}
	}
	return helper, err
}

// enter goes by way of nsenter, since a process with threads cannot join a user namespace.
func enter(daemons []int, command []string) (*exec.Cmd, error) {
	for _, pid := range daemons {
		user, mount := reserved(pid, "user"), reserved(pid, "mnt")
		if user != "" && mount != "" {
			return exec.Command("nsenter", append([]string{"--preserve-credentials", "--user=" + user, "--mount=" + mount, "--"}, command...)...), nil
		}
	}
	return nil, errors.New("that takes root, or the daemon's own user where user namespaces are allowed")
}

// reserved returns the path of the namespace of a kind that a process has open, or "".
func reserved(pid int, kind string) string {
	descriptors, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); strings.HasPrefix(target, kind+":[") {
			return descriptor
		}
	}
	return ""
}
