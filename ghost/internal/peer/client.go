package peer

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const timeout = time.Minute

// ErrGone is returned when no daemon that we can trust answers at a socket.
var ErrGone = errors.New("the daemon is not running")

// Client talks to the daemons of a project folder.
type Client struct{ folder folder }

// NewClient returns a client for the project in dir.
func NewClient(dir string) (*Client, error) {
	f, err := identify(dir)
	return &Client{f}, err
}

// Daemons describes the folder's running daemons, first the one that takes edits.
func (c *Client) Daemons() ([]Info, error) {
	var found []Info
	for slot := range slots {
		socket := c.folder.socket(slot)
		resp, _, err := c.call(socket, request{Op: Describe})
		if errors.Is(err, ErrGone) {
			continue
		} else if err != nil {
			return nil, err
		}
		if resp.Info != nil {
			resp.Info.Socket = socket
			found = append(found, *resp.Info)
		}
	}
	return found, nil
}

// Do asks a daemon for an operation that has no result, and waits until it is done.
func (c *Client) Do(socket string, op Op) error {
	_, _, err := c.call(socket, request{Op: op})
	return err
}

// Sources returns a root folder that the daemon hides.
func (c *Client) Sources(socket, root string) (*os.File, error) {
	_, folder, err := c.call(socket, request{Op: Sources, Root: root})
	if err == nil && folder == nil {
		err = errors.New("the daemon sent no folder")
	}
	return folder, err
}

func (c *Client) call(socket string, req request) (resp response, folder *os.File, err error) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Net: "unix", Name: socket})
	if err != nil {
		return resp, nil, ErrGone
	}
	defer conn.Close()
	// Anyone can listen at any name, and a daemon tells us which database to open and where to write.
	if uid, err := userOf(conn); err != nil || !isRootOrSelf(uid) && uid != c.folder.owner {
		return resp, nil, ErrGone
	}
	if err = conn.SetDeadline(time.Now().Add(timeout)); err == nil {
		err = json.NewEncoder(conn).Encode(req)
	}
	if err == nil {
		folder, err = receiveFolder(conn)
	}
	if err == nil {
		err = json.NewDecoder(conn).Decode(&resp)
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return resp, nil, fmt.Errorf("the daemon did not answer within %s", timeout)
	case err != nil:
		return resp, nil, ErrGone
	case resp.Error != "":
		return resp, nil, errors.New(resp.Error)
	}
	return resp, folder, nil
}

func receiveFolder(conn *net.UnixConn) (*os.File, error) {
	rights := make([]byte, unix.CmsgSpace(4))
	_, n, _, _, err := conn.ReadMsgUnix(make([]byte, 1), rights)
	if err != nil || n == 0 {
		return nil, err
	}
	messages, err := unix.ParseSocketControlMessage(rights[:n])
	if err != nil || len(messages) == 0 {
		return nil, err
	}
	fds, err := unix.ParseUnixRights(&messages[0])
	if err != nil || len(fds) == 0 {
		return nil, err
	}
	return os.NewFile(uintptr(fds[0]), "sources"), nil
}
