package peer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Handler is a daemon's side of the protocol.
type Handler struct {
	Info                    Info
	Settle, Refresh, Reload func() error
	// Sources opens a root folder that the daemon hides.
	Sources func(root string) (*os.File, error)
	// Stop starts the daemon's exit.
	Stop func()
}

// Server answers the other processes.
type Server struct {
	listener *net.UnixListener
	closed   chan struct{}
	active   sync.WaitGroup
}

// Listen takes a place among the daemons of a project folder: the first if exclusive, else any other.
func Listen(dir string, exclusive bool) (*Server, error) {
	f, err := identify(dir)
	if err != nil {
		return nil, err
	}
	first, last := 1, slots-1
	if exclusive {
		first, last = 0, 0
	}
	for slot := first; slot <= last; slot++ {
		listener, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: f.socket(slot)})
		if err == nil {
			return &Server{listener: listener, closed: make(chan struct{})}, nil
		} else if !errors.Is(err, unix.EADDRINUSE) {
			return nil, err
		}
	}
	return nil, ErrTaken
}

// Socket returns the server's address.
func (s *Server) Socket() string { return s.listener.Addr().String() }

// Serve starts to answer requests.
func (s *Server) Serve(h Handler) {
	s.active.Go(func() {
		for {
			conn, err := s.listener.AcceptUnix()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				time.Sleep(10 * time.Millisecond) // out of descriptors, most likely
				continue
			}
			go s.answer(conn, h)
		}
	})
}

// Close frees the server's place, and tells those who asked the daemon to stop that it has.
func (s *Server) Close() {
	_ = s.listener.Close() // it cannot fail on an open listener
	s.active.Wait()
	close(s.closed)
}

// answer handles one request. A client that has gone away needs no answer, so errors of writing are dropped.
func (s *Server) answer(conn *net.UnixConn, h Handler) {
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(timeout))
	var req request
	if json.NewDecoder(io.LimitReader(conn, 1<<16)).Decode(&req) != nil {
		return
	}
	var (
		resp   response
		rights []byte
	)
	uid, err := userOf(conn)
	switch {
	case err != nil:
	case !isRootOrSelf(uid):
		err = fmt.Errorf("permission denied: the daemon belongs to user %d", os.Geteuid())
	case req.Op == Describe:
		resp.Info = &h.Info
	case req.Op == Settle:
		err = h.Settle()
	case req.Op == Refresh:
		err = h.Refresh()
	case req.Op == Reload:
		err = h.Reload()
	case req.Op == Sources:
		var folder *os.File
		if folder, err = h.Sources(req.Root); err == nil {
			defer folder.Close()
			rights = unix.UnixRights(int(folder.Fd()))
		}
	case req.Op == Stop:
		h.Stop()
		<-s.closed
	default:
		err = fmt.Errorf("the daemon does not know %q; restart it with this build", req.Op)
	}
	if err != nil {
		resp.Error = err.Error()
	}
	// The descriptor travels with a byte of its own, ahead of the answer.
	if _, _, err := conn.WriteMsgUnix([]byte{'\n'}, rights, nil); err == nil {
		_ = json.NewEncoder(conn).Encode(resp)
	}
}
