package peer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const timeout = time.Minute

// ErrGone is returned when no daemon that we can trust answers at a socket.
var ErrGone = errors.New("the daemon is not running")

// Client talks to the daemons of a project folder.
type Client struct {
	folder folder
	// places holds the folders that may have socket files.
	places []string
}

// NewClient returns a client for the project in dir, whose daemons may have those data folders.
func NewClient(dir string, dataFolders ...string) (*Client, error) {
	f, err := identify(dir, dataFolders)
	return newClient(f, dataFolders), err
}

// Identity describes a project folder that is hidden under the mount of a user.
type Identity struct {
	Dev, Ino uint64
	Owner    uint32
}

// NewClientOf is NewClient for such a folder.
func NewClientOf(id Identity) *Client {
	return newClient(folder{id.Dev, id.Ino, []uint32{id.Owner}}, nil)
}

func newClient(f folder, dataFolders []string) *Client {
	// The order is fixed, so that a daemon is reached at the same address each time.
	places := []string{userFolder(0), userFolder(uint32(os.Geteuid()))}
	for _, uid := range f.owners {
		places = append(places, userFolder(uid))
	}
	slices.Sort(places)
	return &Client{f, slices.Compact(append(places, dataFolders...))}
}

// Daemons describes the folder's running daemons, first the one that takes edits.
func (c *Client) Daemons() ([]Info, error) {
	var found []Info
	files := socketFiles(c.places, strings.TrimSuffix(filePrefix(c.folder.socket(0)), "0-"))
	for slot := range slots {
		socket := c.folder.socket(slot)
		err := each(socket, files, func(address string) error {
			resp, _, err := c.call(address, request{Op: Describe})
			if errors.Is(err, ErrSilent) {
				note := c.folder.readNote(address)
				note.Silent, note.Fault = true, err.Error()
				resp.Info, err = &note, nil
			}
			if resp.Info != nil {
				resp.Info.Socket = socket
				found = append(found, *resp.Info)
			}
			return err
		})
		if err != nil && !errors.Is(err, ErrGone) {
			return nil, err
		}
	}
	return found, nil
}

// each calls fn with one address of each daemon that has an abstract name. Only daemons in different network
// namespaces share one.
func each(socket string, files []string, fn func(address string) error) (failed error) {
	reached := map[string]bool{}
	for _, path := range files {
		name := filepath.Base(path)
		if reached[name] || !strings.HasPrefix(name, filePrefix(socket)) {
			continue
		}
		if err := fn(path); !errors.Is(err, ErrGone) {
			reached[name], failed = true, cmp.Or(failed, err)
		}
	}
	if len(reached) == 0 {
		return fn(socket)
	}
	return failed
}

// Do asks a daemon for an operation that has no result, and waits until it is done.
func (c *Client) Do(socket string, op Op) error {
	return each(socket, socketFiles(c.places, filePrefix(socket)), func(address string) error {
		_, _, err := c.call(address, request{Op: op})
		return err
	})
}

// Describe asks one daemon for its Info.
func (c *Client) Describe(socket string) (info Info, err error) {
	err = each(socket, socketFiles(c.places, filePrefix(socket)), func(address string) error {
		resp, _, err := c.call(address, request{Op: Describe})
		if resp.Info != nil {
			info = *resp.Info
		}
		return err
	})
	return info, err
}

// Sources returns a root folder that the daemon hides.
func (c *Client) Sources(socket, root string) (folder *os.File, err error) {
	err = each(socket, socketFiles(c.places, filePrefix(socket)), func(address string) (err error) {
		if folder == nil {
			_, folder, err = c.call(address, request{Op: Sources, Root: root})
		}
		return err
	})
	if folder != nil {
		return folder, nil
	}
	return nil, cmp.Or(err, errors.New("the daemon sent no folder"))
}

// connect returns ErrGone also if whoever listens is not to be trusted, since anyone can listen at an abstract name.
func (c *Client) connect(address string) (conn *net.UnixConn, pid int, err error) {
	conn, err = dial(address)
	var st unix.Stat_t
	if errors.Is(err, unix.EAGAIN) && unix.Lstat(address, &st) == nil && c.folder.trusts(st.Uid) {
		return nil, 0, silence(0) // too many are waiting for it already
	}
	if err != nil {
		return nil, 0, ErrGone
	}
	cred, err := credentialsOf(conn)
	if err != nil || !c.folder.trusts(cred.Uid) {
		conn.Close()
		return nil, 0, ErrGone
	}
	return conn, int(cred.Pid), nil
}

func (c *Client) call(address string, req request) (resp response, folder *os.File, err error) {
	if pid, known := silentAt(address); known {
		return resp, nil, silence(pid)
	}
	conn, pid, err := c.connect(address)
	if err != nil {
		return resp, nil, err
	}
	defer conn.Close()
	if err = json.NewEncoder(conn).Encode(req); err == nil {
		folder, err = awaitAnswer(conn, address, pid)
	}
	if err == nil {
		err = conn.SetReadDeadline(time.Now().Add(timeout))
	}
	if err == nil {
		err = json.NewDecoder(conn).Decode(&resp)
	}
	switch {
	case errors.Is(err, ErrSilent):
		return resp, nil, err
	case errors.Is(err, os.ErrDeadlineExceeded):
		return resp, nil, fmt.Errorf("the daemon did not finish within %s", timeout)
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

// Squatter returns a user who listens at one of the folder's abstract names, and is not one to be trusted.
func (c *Client) Squatter() (uid uint32, found bool) {
	for slot := range slots {
		conn, err := dial(c.folder.socket(slot))
		if err != nil {
			continue
		}
		cred, err := credentialsOf(conn)
		conn.Close()
		if err == nil && !c.folder.trusts(cred.Uid) {
			return cred.Uid, true
		}
	}
	return 0, false
}
