package peer

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/stopped"
)

const (
	// pingDelay is how long a call waits before it asks for a sign of life, and pingTime how long that may take.
	pingDelay = 100 * time.Millisecond
	pingTime  = 1400 * time.Millisecond
)

// ErrSilent is returned for a daemon that exists but gives no sign of life, as one that is stopped or frozen.
var ErrSilent = errors.New("the daemon does not answer")

// silent holds the addresses at which a ping is overdue, so that this process waits for each daemon only once.
var silent sync.Map // string to overdue

type overdue struct {
	pid      int
	answered <-chan struct{}
}

func silence(pid int) error {
	if stopped.Is(pid) {
		return fmt.Errorf("%w: %s", ErrSilent, stopped.Advice(pid))
	}
	return fmt.Errorf("%w: it may be stopped or frozen", ErrSilent)
}

// awaitAnswer returns once the daemon at an address has begun to answer on conn, for as long as that gives signs of life.
func awaitAnswer(conn *net.UnixConn, address string, pid int) (folder *os.File, err error) {
	for start := time.Now(); time.Since(start) < timeout; {
		if err := conn.SetReadDeadline(time.Now().Add(pingDelay)); err != nil {
			return nil, err
		}
		if folder, err = receiveFolder(conn); !errors.Is(err, os.ErrDeadlineExceeded) {
			return folder, err
		}
		if !answersPing(address, pid) {
			return nil, silence(pid)
		}
	}
	return nil, os.ErrDeadlineExceeded
}

func answersPing(address string, pid int) bool {
	conn, err := dial(address)
	if err != nil {
		return true // it is on its way out, which ends the call too
	}
	answered := make(chan struct{})
	go func() {
		defer conn.Close()
		// The end of the connection is as good as an answer.
		_ = json.NewEncoder(conn).Encode(request{Op: ping})
		_, _ = conn.Read(make([]byte, 1))
		close(answered)
	}()
	wait := pingTime
	if stopped.Is(pid) {
		wait = pingDelay
	}
	select {
	case <-answered:
		return true
	case <-time.After(wait):
	}
	silent.Store(address, overdue{pid, answered})
	return false
}

// silentAt returns the process at an address if a ping is still overdue there.
func silentAt(address string) (pid int, known bool) {
	found, known := silent.Load(address)
	if !known {
		return 0, false
	}
	select {
	case <-found.(overdue).answered:
		silent.Delete(address)
		return 0, false
	default:
		return found.(overdue).pid, true
	}
}
