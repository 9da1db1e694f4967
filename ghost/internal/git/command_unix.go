//go:build unix

package git

import (
	"os/exec"
	"syscall"
)

// prepare sets whose rights git runs with, and lets it remove its lock files when it is cancelled.
func prepare(cmd *exec.Cmd, owner *account) {
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	if owner != nil {
		cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.uid, Gid: owner.gid}}
	}
}
