package git

import "os/exec"

// prepare has nothing to do, since git always runs with our own rights here.
func prepare(*exec.Cmd, *account) {}
