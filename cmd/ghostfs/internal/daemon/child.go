package daemon

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// child is the command of `ghostfs mount -- CMD`.
type child struct {
	process *os.Process
	exited  chan int
}

// InFolder returns a command line that runs another in a folder, by way of the shell. Our own working folder may be
// one that is now hidden under the mount, where the command would write to the sources, so it has to enter the folder
// by name. It must do that, and load a program that may be on the mount, only after an exec: until then it stalls the daemon.
func InFolder(dir string, command []string) []string {
	return append([]string{"/bin/sh", "-c", `cd -P "$1" && shift && exec "$@"`, "ghostfs", dir}, command...)
}

// watchdog ends a process and all that it has started if its own input ends without a line, as it does when the
// daemon is killed. A bot must not run on over a dead mount.
const watchdog = `read _ && exit
family() { echo "$1"; for child in $(cat /proc/"$1"/task/*/children); do family "$child"; done; }
all=$(family "$1"); kill $all; sleep 1; kill -9 $all`

// watch starts a watchdog, and returns the function that dismisses it.
func watch(process *os.Process) (dismiss func(), err error) {
	cmd := exec.Command("/bin/sh", "-c", watchdog, "ghostfs-watchdog", strconv.Itoa(process.Pid))
	cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Setsid: true}
	leash, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	return func() {
		_, _ = leash.Write([]byte("\n")) // one that is gone needs no telling
		_ = cmd.Wait()
	}, cmd.Start()
}

func startChild(command []string) (*child, error) {
	dir, err := syscall.Getwd()
	if err != nil {
		return nil, err
	}
	command = InFolder(dir, command)
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = "/", os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	dismiss, err := watch(cmd.Process)
	if err != nil {
		return nil, errors.Join(err, cmd.Process.Kill())
	}
	c := &child{cmd.Process, make(chan int, 1)}
	go func() {
		_ = cmd.Wait() // the state says how it ended
		dismiss()
		status := cmd.ProcessState.ExitCode()
		if ended, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && ended.Signaled() {
			status = 128 + int(ended.Signal())
		}
		c.exited <- status
	}()
	return c, nil
}

func (c *child) signal(sig os.Signal) {
	_ = c.process.Signal(sig) // it may have exited just now
}
