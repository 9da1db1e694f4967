package peer

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Server answers the other processes.
type Server struct {
	client *Client
	socket string
	// name is that of its socket files.
	name string

	// handler is set once ready is closed.
	handler       Handler
	ready, closed chan struct{}
	active        sync.WaitGroup

	mu sync.Mutex
	// listeners is by address, and nil once the server is closed.
	listeners map[string]*net.UnixListener
}

// Listen takes a place among the daemons of the client's folder: the first if exclusive, else any other. Requests
// wait until Serve.
func Listen(c *Client, exclusive bool) (*Server, error) {
	s := &Server{client: c, ready: make(chan struct{}), closed: make(chan struct{}), listeners: map[string]*net.UnixListener{}}
	first, last := 1, slots-1
	if exclusive {
		first, last = 0, 0
	}
	for slot := first; slot <= last && s.socket == ""; slot++ {
		if err := s.take(c.folder.socket(slot)); err != nil {
			return nil, err
		}
	}
	if s.socket == "" {
		return nil, ErrTaken
	}
	return s, nil
}

// take makes a socket the server's, unless another daemon has it. A name that somebody else has taken is no obstacle.
func (s *Server) take(socket string) error {
	s.name = filePrefix(socket) + strings.ToLower(rand.Text()[:8])
	// The file comes first, so that of two daemons which start together at least one sees the other.
	if dir := makeUserFolder(); dir != "" {
		s.listenIn(dir)
	}
	rivals := slices.DeleteFunc(socketFiles(s.client.places, filePrefix(socket)), func(path string) bool { return filepath.Base(path) == s.name })
	switch err := s.listen(socket); {
	case errors.Is(err, unix.EADDRINUSE):
		time.Sleep(20 * time.Millisecond) // a daemon may have the name, and not listen yet
		rivals = append(rivals, socket)
	case err != nil:
		s.stopListening()
		return err
	default:
		// Whoever has only a file and not the name is in another network namespace, or about to give up.
		rivals = s.outlast(rivals)
	}
	if slices.ContainsFunc(rivals, s.client.isDaemon) {
		s.stopListening()
		return nil
	}
	s.socket = socket
	return nil
}

// outlast gives the daemons that have lost the race for the name a moment to go, and returns those that stay.
func (s *Server) outlast(rivals []string) []string {
	for start := time.Now(); time.Since(start) < pingTime; time.Sleep(10 * time.Millisecond) {
		rivals = slices.DeleteFunc(rivals, func(address string) bool { return !s.client.isDaemon(address) })
		if len(rivals) == 0 {
			break
		}
	}
	return rivals
}

func (c *Client) isDaemon(address string) bool {
	conn, _, err := c.connect(address)
	if err == nil {
		conn.Close()
	}
	return !errors.Is(err, ErrGone)
}

func (s *Server) listen(address string) error {
	listener, err := listenAt(address)
	if err != nil {
		return err
	}
	if old := s.listeners[address]; old != nil {
		old.Close()
	}
	s.listeners[address] = listener
	s.active.Go(func() {
		for {
			conn, err := listener.AcceptUnix()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				time.Sleep(10 * time.Millisecond) // out of descriptors, most likely
				continue
			}
			go s.answer(conn)
		}
	})
	return nil
}

// listenIn gives the server a socket file in a folder, unless it has one or cannot.
func (s *Server) listenIn(dir string) {
	path := filepath.Join(dir, s.name)
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return
	}
	sweep(dir)
	_ = s.listen(path) // its other sockets remain
}

// Socket returns the server's abstract name.
func (s *Server) Socket() string { return s.socket }

// Serve starts to answer requests.
func (s *Server) Serve(h Handler) {
	s.handler = h
	close(s.ready)
}

// Advertise sees to it that the server has its files, also after somebody has deleted them. It comes after Serve.
func (s *Server) Advertise(dataFolder string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, dir := range []string{makeUserFolder(), dataFolder} {
		if dir == "" || s.listeners == nil {
			continue
		}
		path := filepath.Join(dir, s.name)
		s.listenIn(dir)
		if _, err := os.Lstat(path + noteEnding); err != nil && s.listeners[path] != nil {
			_ = writeNote(path, s.handler.Info) // without it, commands need --db while the daemon is stopped
		}
	}
}

func (s *Server) stopListening() {
	for address, listener := range s.listeners {
		if filepath.IsAbs(address) {
			removeFiles(address)
		}
		listener.Close()
	}
	clear(s.listeners)
	s.active.Wait()
}

// Close frees the server's place, and tells those who asked the daemon to stop that it has.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopListening()
	s.listeners = nil
	close(s.closed)
}
