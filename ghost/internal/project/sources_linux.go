package project

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// OpenRoot opens a root's folder on disk, also while a daemon is mounted over it. The caller closes it.
func (p *Folder) OpenRoot(root Root) (*os.File, error) {
	if p.Config.Replica || p.Sourceless {
		return nil, fmt.Errorf("this project has no sources here: %w", unix.ENOENT)
	}
	p.mu.RLock()
	pinned := p.pinned[root.Path]
	p.mu.RUnlock()
	if pinned != nil {
		return reopen(pinned, root)
	}
	// The folder is opened anew for each use, since a deploy or git may have replaced it.
	name := filepath.Join(p.Config.Dir, root.Path)
	// The mount table is asked rather than the mount, whose daemon may be stopped.
	if err := uncover(name); err != nil {
		return nil, err
	}
	if below.Path(name) == name && isMounted(name) {
		return p.borrow(root, name)
	}
	folder, err := os.OpenFile(below.Path(name), unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, folderError(root, err)
	}
	return folder, nil
}

// borrow gets a hidden root from the daemon that hides it.
func (p *Folder) borrow(root Root, name string) (*os.File, error) {
	daemons, err := p.Config.Daemons()
	if err != nil {
		return nil, err
	}
	for _, daemon := range daemons {
		if slices.Contains(daemon.Mountpoints, name) {
			return daemon.client.Sources(daemon.socket, root.Path)
		}
	}
	return nil, fmt.Errorf("the sources of %s are hidden under a mount whose daemon does not answer; run `ghostfs unmount`", root.Path)
}

// reopen returns a descriptor with its own position and lock.
func reopen(folder *os.File, root Root) (*os.File, error) {
	var st unix.Stat_t
	if err := unix.Fstat(int(folder.Fd()), &st); err != nil || st.Nlink == 0 {
		return nil, missingRoot(root.Path) // a removed folder would read as an empty one
	}
	fd, err := unix.Openat(int(folder.Fd()), ".", unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, folderError(root, err)
	}
	return os.NewFile(uintptr(fd), root.Path), nil
}

// Pin keeps those roots open that are among the mountpoints, so that their sources stay within reach.
func (p *Folder) Pin(mountpoints []string) error {
	for _, root := range p.Roots() {
		if !slices.Contains(mountpoints, filepath.Join(p.Config.Dir, root.Path)) {
			continue
		}
		folder, err := p.OpenRoot(root)
		if err != nil {
			return err
		}
		p.mu.Lock()
		p.pinned[root.Path] = folder
		p.mu.Unlock()
	}
	return nil
}

// Unpin closes what Pin has opened.
func (p *Folder) Unpin() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, folder := range p.pinned {
		err = errors.Join(err, folder.Close())
	}
	clear(p.pinned)
	return err
}

// Place tells the project folder from every other, also from its like in another container.
func (p *Folder) Place() string {
	var st unix.Stat_t
	_ = unix.Stat(below.Path(p.Config.Dir), &st) // what is missing here only makes the name less sharp
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	host, _ := os.Hostname()
	return model.Printable(fmt.Sprintf("%s %s %d:%d", host, strings.TrimSpace(string(boot)), st.Dev, st.Ino))
}

func openFolder(name string) (*os.File, error) { return os.OpenFile(name, unix.O_DIRECTORY, 0) }
