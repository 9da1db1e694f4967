package daemon

import (
	"bytes"
	"os"
	"runtime/debug"
	"sync"

	"github.com/ghostfs/ghostfs/ghost"
)

// LogFile is the log of a daemon in the background. It holds on to what is written until it is opened, so
// that a daemon which fails to start leaves no file behind.
type LogFile struct {
	mu    sync.Mutex
	early bytes.Buffer
	file  *os.File
}

func (l *LogFile) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file == nil {
		return l.early.Write(p)
	}
	return l.file.Write(p)
}

// Open appends the log to a file from here on, and a crash report too.
func (l *LogFile) Open(path string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	file, err := os.OpenFile(ghost.OnDisk(path), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		l.file, _ = os.OpenFile(os.DevNull, os.O_WRONLY, 0)
		return err
	}
	l.file = file
	if _, err := l.early.WriteTo(file); err != nil {
		return err
	}
	return debug.SetCrashOutput(file, debug.CrashOptions{})
}
