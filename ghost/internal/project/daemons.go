package project

import (
	"errors"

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

	client *peer.Client
	socket string
}

// Daemons returns the daemons that run on the project in dir, first the one that takes edits.
func Daemons(dir string) ([]Daemon, error) {
	client, err := peer.NewClient(dir)
	if err != nil {
		return nil, err
	}
	infos, err := client.Daemons()
	daemons := make([]Daemon, len(infos))
	for i, info := range infos {
		daemons[i] = Daemon{
			PID: info.PID, Mountpoints: info.Mountpoints, Database: info.Database, Name: info.Name, Replica: info.Replica, Branch: info.Branch,
			client: client, socket: info.Socket,
		}
		for _, root := range info.Roots {
			daemons[i].Roots = append(daemons[i].Roots, Root{Path: root.Path, Glob: root.Glob, Binary: root.Binary, OnPending: Policy(root.OnPending)})
		}
	}
	return daemons, err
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
