package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
)

// readyVariable tells a process that it was started by Detach, and has a pipe to it as descriptor 3.
const readyVariable = "GHOSTFS_READY_FD"

// outcome is what a detached process sends when its start has ended.
type outcome struct {
	Report Report
	Error  string
}

// Detach runs this command again in a session of its own, and returns once that is ready or has failed.
func Detach() (Report, error) {
	self, err := os.Executable()
	if err != nil {
		return Report{}, err
	}
	reader, writer, err := os.Pipe()
	if err != nil {
		return Report{}, err
	}
	defer reader.Close()
	cmd := exec.Command(self, os.Args[1:]...)
	cmd.Env, cmd.ExtraFiles = append(os.Environ(), readyVariable+"=3"), []*os.File{writer}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	err = cmd.Start()
	writer.Close()
	if err != nil {
		return Report{}, err
	}
	var result outcome
	if err := json.NewDecoder(reader).Decode(&result); err != nil {
		return Report{}, fmt.Errorf("the daemon ended before it was ready (%w); run it without --background to see why", errors.Join(cmd.Wait(), err))
	}
	if result.Error != "" {
		_ = cmd.Wait() // it has said why it fails
		return Report{}, errors.New(result.Error)
	}
	return result.Report, cmd.Process.Release()
}

// Parent is the process that waits in Detach.
type Parent struct{ pipe *os.File }

// Detached returns the process that started this one with Detach, or nil.
func Detached() *Parent {
	if os.Getenv(readyVariable) == "" {
		return nil
	}
	syscall.CloseOnExec(3)
	return &Parent{os.NewFile(3, "ready")}
}

// Tell ends the parent's wait. Only the first call counts.
func (p *Parent) Tell(report Report, err error) {
	result := outcome{Report: report}
	if err != nil {
		result.Error = err.Error()
	}
	_ = json.NewEncoder(p.pipe).Encode(result) // the parent may have been interrupted
	p.pipe.Close()
}
