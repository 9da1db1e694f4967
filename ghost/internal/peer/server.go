package peer

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Handler is a daemon's side of the protocol.
type Handler struct {
	Info                    Info
	Settle, Refresh, Reload func() error
	// Fault returns why the daemon refuses saves, if it does.
	Fault func() error
	// Sources opens a root folder that the daemon hides.
	Sources func(root string) (*os.File, error)
	// Stop starts the daemon's exit.
	Stop func()
}

// answer handles one request. A client that has gone away needs no answer, so errors of writing are dropped.
func (s *Server) answer(conn *net.UnixConn) {
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(timeout))
	var req request
	if json.NewDecoder(io.LimitReader(conn, 1<<16)).Decode(&req) != nil {
		return
	}
	if req.Op == ping {
		return // the end of the connection is the answer
	}
	select {
	case <-s.ready:
	case <-s.closed:
		return
	}
	var (
		h      = s.handler
		resp   response
		rights []byte
	)
	cred, err := credentialsOf(conn)
	switch {
	case err != nil:
	case !isRootOrSelf(cred.Uid):
		err = fmt.Errorf("permission denied: the daemon belongs to user %d", os.Geteuid())
	case req.Op == Describe:
		resp.Info = &h.Info
		if fault := h.Fault(); fault != nil {
			resp.Info.Fault = fault.Error()
		}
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
