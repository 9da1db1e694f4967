package project

import (
	"errors"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/peer"
)

// Daemon describes a process that mounts or serves a project folder.
type Daemon struct {
	PID         int      `json:"pid"`
	Mountpoints []string `json:"mountpoints"`
	// Database, Name and Roots are what the daemon was started with.
	Database string `json:"-"`
	Name     string `json:"-"`
	Roots    []Root `json:"-"`
	Replica  bool   `json:"replica"`
	// Branch is empty for the live tree.
	Branch string `json:"branch,omitempty"`
	// Fault says why it refuses saves, or that it does not answer.
	Fault string `json:"fault,omitempty"`
	// Silent says that it does not answer. Database may then be empty, or a URL without its user and options.
	Silent bool `json:"-"`

	client *peer.Client
	socket string
}

// Daemons returns the daemons that run on the project in dir, first the one that takes edits.
func Daemons(dir string) ([]Daemon, error) { return Config{Dir: dir}.Daemons() }

// PeerClient returns a client for the project's daemons.
func PeerClient(cfg Config) (*peer.Client, error) {
	dir, err := RealPath(cfg.Dir)
	if err != nil {
		return nil, err
	}
	if cover, isCovered := coverOf(dir); isCovered && cover.Mountpoint == dir && below.Path(dir) == dir {
		return cover.client(), nil
	}
	folders := []string{below.Path(filepath.Join(dir, dataFolder))}
	if cfg.Database != "" && !model.IsURL(cfg.Database) {
		folders = append(folders, below.Path(filepath.Dir(cfg.Database)))
	}
	return peer.NewClient(below.Path(dir), folders...)
}

// Daemons is the function of that name, but also finds those with which this process shares only the database's folder.
func (cfg Config) Daemons() ([]Daemon, error) {
	client, err := PeerClient(cfg)
	if err != nil {
		return nil, err
	}
	if cfg.Dir, err = RealPath(cfg.Dir); err != nil {
		return nil, err
	}
	infos, err := client.Daemons()
	daemons := make([]Daemon, len(infos))
	for i, info := range infos {
		info.Database = relocated(info.Database, info.Dir, cfg.Dir)
		for i, path := range info.Mountpoints {
			info.Mountpoints[i] = relocated(path, info.Dir, cfg.Dir)
		}
		daemons[i] = Daemon{
			PID: info.PID, Mountpoints: info.Mountpoints, Database: info.Database, Name: info.Name, Replica: info.Replica, Branch: info.Branch,
			Fault: info.Fault, Silent: info.Silent, client: client, socket: info.Socket,
		}
		for _, root := range info.Roots {
			daemons[i].Roots = append(daemons[i].Roots, Root{
				Path: root.Path, Glob: root.Glob, Exclude: NewGlobs(root.Exclude...), Binary: root.Binary, OnPending: Policy(root.OnPending),
			})
		}
	}
	return daemons, err
}

// relocated returns a daemon's path by our name for the project folder. A sidecar may have that at another path, and a
// project may have been moved.
func relocated(path, theirs, ours string) string {
	if within, ok := relative(theirs, path); ok && theirs != "" && filepath.IsAbs(path) {
		return filepath.Join(ours, within)
	}
	return path
}

// Stop asks the daemon to exit, and waits until it has unmounted and closed its database.
func (d Daemon) Stop() error {
	if err := d.client.Do(d.socket, peer.Stop); !errors.Is(err, peer.ErrGone) {
		return err
	}
	return nil
}

// Reload asks the daemon to read its own files again, such as its TLS certificate.
func (d Daemon) Reload() error {
	if err := d.client.Do(d.socket, peer.Reload); !errors.Is(err, peer.ErrGone) {
		return err
	}
	return nil
}

// SocketSquatter returns another user who has taken an abstract name of the project's daemons, if there is one.
func (cfg Config) SocketSquatter() (uid uint32, found bool) {
	client, err := PeerClient(cfg)
	if err != nil {
		return 0, false
	}
	return client.Squatter()
}

func hasDaemon(dir string) bool {
	daemons, err := Daemons(dir)
	return err == nil && len(daemons) > 0
}
