package fs

import "github.com/ghostfs/ghostfs/fs/internal/machine"

// CheckFUSE returns why this process cannot mount, and what to do about it, or nil.
func CheckFUSE(allowOther bool) error { return machine.CheckFUSE(allowOther) }

// DeadMounts returns the mounts of the project in dir whose daemon has died.
func DeadMounts(dir string) []string { return machine.DeadMounts(dir) }

// ClearDead unmounts the mounts of the project in dir whose daemon has died, and returns where they were.
func ClearDead(dir string) (cleared []string, err error) { return machine.ClearDead(dir) }
