package source

import (
	"errors"
	"os"
	"time"
)

// DeployingVariable is set for the command of a deploy, which would wait in vain for the lock that the deploy holds.
const DeployingVariable = "GHOSTFS_DEPLOYING"

// Lock waits until no other process or Dir holds the folder's lock. Close releases it. On a filesystem that has
// no locks it does without.
func (d *Dir) Lock() error {
	for start := time.Now(); !d.TryLock(); time.Sleep(5*time.Millisecond + time.Since(start)/100) {
		if os.Getenv(DeployingVariable) != "" {
			return errors.New("the folder is locked, and this process is part of a deploy's command; run it after the deploy")
		}
		if time.Since(start) > time.Second {
			if advice := d.stoppedHolder(); advice != "" {
				return errors.New("the folder is locked, and " + advice)
			}
		}
		if time.Since(start) > time.Minute {
			return errors.New("another process has kept the folder locked for a minute")
		}
	}
	return nil
}
