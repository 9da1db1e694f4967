package peer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// A daemon has a socket file in its data folder, which a sidecar shares, and one in its user's folder on this machine,
// where a command finds it without knowing the database. Each is named after the daemon's abstract socket, and has a
// note with its Info beside it, for when the daemon is stopped.
const noteEnding = ".json"

// filePrefix returns how the names of a daemon's files begin. A part that nobody can foresee follows.
func filePrefix(socket string) string {
	return ".ghost-daemon-" + strings.NewReplacer("@ghostfs/", "", ":", "-", "/", "-").Replace(socket) + "-"
}

// runVariable names another folder for the daemons' files than the user's, such as one that containers share.
const runVariable = "GHOSTFS_RUN_DIR"

func userFolder(uid uint32) string {
	if dir := os.Getenv(runVariable); filepath.IsAbs(dir) {
		return dir
	}
	if uid == 0 {
		return "/run/ghostfs"
	}
	return fmt.Sprintf("/tmp/ghostfs-%d", uid)
}

// makeUserFolder returns this user's folder, or nothing if there can be none that is safe.
func makeUserFolder() string {
	dir := userFolder(uint32(os.Geteuid()))
	_ = os.Mkdir(dir, 0o700) // what is there is looked at next
	var st unix.Stat_t
	if unix.Lstat(dir, &st) != nil || st.Mode&unix.S_IFMT != unix.S_IFDIR || !isRootOrSelf(st.Uid) {
		return ""
	}
	return dir
}

// viaFolder calls fn with a short address for a socket file, since one has room for only 107 bytes.
func viaFolder(path string, fn func(*net.UnixAddr) error) error {
	if strings.HasPrefix(path, "@") || len(path) <= 107 {
		return fn(&net.UnixAddr{Net: "unix", Name: path})
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	return fn(&net.UnixAddr{Net: "unix", Name: fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path))})
}

func dial(address string) (conn *net.UnixConn, err error) {
	err = viaFolder(address, func(short *net.UnixAddr) (err error) {
		conn, err = net.DialUnix("unix", nil, short)
		return err
	})
	return conn, err
}

func listenAt(address string) (listener *net.UnixListener, err error) {
	err = viaFolder(address, func(short *net.UnixAddr) (err error) {
		listener, err = net.ListenUnix("unix", short)
		return err
	})
	if err == nil {
		listener.SetUnlinkOnClose(false)
	}
	return listener, err
}

// socketFiles returns the socket files in some folders whose names have a prefix.
func socketFiles(folders []string, prefix string) (paths []string) {
	for _, dir := range folders {
		entries, _ := os.ReadDir(dir) // there is none to be reached in a folder that cannot be read
		for _, entry := range entries {
			if entry.Type() == fs.ModeSocket && strings.HasPrefix(entry.Name(), prefix) {
				paths = append(paths, filepath.Join(dir, entry.Name()))
			}
		}
	}
	return paths
}

func removeFiles(socketFile string) {
	// One that stays leads to nobody, and goes at the next start.
	_ = os.Remove(socketFile + noteEnding)
	_ = os.Remove(socketFile)
}

// sweep removes the files of daemons that have died.
func sweep(dir string) {
	for _, path := range socketFiles([]string{dir}, ".ghost-daemon-") {
		conn, err := dial(path)
		if err == nil {
			conn.Close()
		}
		// A daemon that is just starting refuses connections for an instant, and puts back what it then misses.
		if errors.Is(err, unix.ECONNREFUSED) {
			removeFiles(path)
		}
	}
}

func writeNote(socketFile string, info Info) error {
	info.Database = model.Redact(info.Database)
	text, err := json.Marshal(info)
	if err != nil {
		return err
	}
	_ = os.Remove(socketFile + noteEnding) // if it stays, the next line says so
	file, err := os.OpenFile(socketFile+noteEnding, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

// readNote returns an empty Info if there is no note that can be trusted.
func (f folder) readNote(socketFile string) (info Info) {
	file, err := os.OpenFile(socketFile+noteEnding, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return Info{}
	}
	defer file.Close()
	var st unix.Stat_t
	if unix.Fstat(int(file.Fd()), &st) != nil || !f.trusts(st.Uid) || json.NewDecoder(io.LimitReader(file, 1<<20)).Decode(&info) != nil {
		return Info{}
	}
	return info
}
