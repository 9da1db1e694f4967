package project

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/peer"
)

// A root that is the project folder is mounted over that: it covers it. See package below.

// covers holds the folders that this process has put into package below.
var covers = struct {
	sync.Mutex
	// own is true for one that this process covers, and false for one that it has from another daemon.
	own map[string]bool
}{own: map[string]bool{}}

// uncover sees to it that package below leads to an absolute path, if a mount covers that. It does not touch the mount.
func uncover(path string) error {
	covers.Lock()
	defer covers.Unlock()
	cover, isCovered := coverOf(path)
	for dir, isOwn := range covers.own {
		if _, isInside := relative(dir, path); isInside && (isOwn || isCovered) {
			return nil
		} else if isInside {
			below.Forget(dir)
			delete(covers.own, dir)
		}
	}
	if !isCovered {
		return nil
	}
	folder, err := cover.borrow()
	if err != nil {
		return err
	}
	covers.own[cover.Mountpoint] = false
	return below.Keep(cover.Mountpoint, folder)
}

// client returns one for the daemons of the folder that the mount covers.
func (m mount) client() *peer.Client {
	var folder peer.Identity
	_, _ = fmt.Sscanf(m.covered, "%d:%d", &folder.Dev, &folder.Ino) // its form has been checked
	_, user, _ := strings.Cut(m.VFSOptions, "user_id=")
	_, _ = fmt.Sscanf(user, "%d", &folder.Owner) // without it, only root and we are trusted
	return peer.NewClientOf(folder)
}

// borrow gets the covered folder from the mount's daemon.
func (m mount) borrow() (*os.File, error) {
	client := m.client()
	daemons, err := client.Daemons()
	if err != nil {
		return nil, fmt.Errorf("%s is under a mount: %w", m.Mountpoint, err)
	}
	for _, daemon := range daemons {
		if daemon.Silent {
			err = fmt.Errorf("%s is under a mount, and %s", m.Mountpoint, daemon.Fault)
		} else if slices.Contains(daemon.Mountpoints, daemon.Dir) {
			return client.Sources(daemon.Socket, ".")
		}
	}
	if err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("%s is under a mount whose daemon has died or cannot be reached; run `ghostfs mount` again, or `ghostfs unmount`", m.Mountpoint)
}

// Cover prepares for this process's mount over the project folder. A database that is open has to be opened again.
func (p *Folder) Cover() error {
	folder, err := openFolder(below.Path(p.Config.Dir))
	if err != nil {
		return err
	}
	covers.Lock()
	defer covers.Unlock()
	covers.own[p.Config.Dir], p.covers = true, true
	return below.Keep(p.Config.Dir, folder)
}

// EndCover undoes Cover, if that was called.
func (p *Folder) EndCover() error {
	covers.Lock()
	defer covers.Unlock()
	if p.covers {
		below.Forget(p.Config.Dir)
		delete(covers.own, p.Config.Dir)
	}
	return nil
}

// coveredIdentity returns the device and inode of a folder that this process covers.
func coveredIdentity(dir string) (identity string, isCovered bool) {
	covers.Lock()
	defer covers.Unlock()
	var st unix.Stat_t
	if !covers.own[dir] || unix.Stat(below.Path(dir), &st) != nil {
		return "", false
	}
	return fmt.Sprintf("%d:%d", st.Dev, st.Ino), true
}
