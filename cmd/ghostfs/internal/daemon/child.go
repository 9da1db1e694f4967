package daemon

import (
	"os"
	"os/exec"
	"syscall"
)

// child is the command of `ghostfs mount -- CMD`.
type child struct {
	process *os.Process
	exited  chan int
}

// startChild starts a command by way of the shell. Our own working folder may be one that is now hidden under
// the mount, where the command would write to the sources, so it has to enter the folder again by name. It must
// do that, and load a program that may be on the mount, only after an exec: until then it stalls the daemon.
func startChild(command []string) (*child, error) {
	dir, err := syscall.Getwd()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command("/bin/sh", append([]string{"-c", `cd -P "$1" && shift && exec "$@"`, "ghostfs", dir}, command...)...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = "/", os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	c := &child{cmd.Process, make(chan int, 1)}
	go func() {
		_ = cmd.Wait() // the state says how it ended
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
