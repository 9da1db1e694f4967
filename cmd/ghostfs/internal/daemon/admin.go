package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/server"
)

// makeAdminToken makes the administrator's token unless there is one, and returns the file that it is in.
func makeAdminToken(ctx context.Context, m *ghost.Manager) (path string, err error) {
	secret, err := m.CreateToken(ctx, ghost.Token{Name: server.AdminName, Scope: ghost.Write})
	if errors.Is(err, ghost.ErrExists) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	name := "admin.token"
	if project := m.Config().Name; project != "default" {
		name = url.PathEscape(project) + "." + name
	}
	path = filepath.Join(m.DataFolder(), name)
	_ = os.Remove(ghost.OnDisk(path)) // one that was revoked; if it stays, the next line says so
	file, err := os.OpenFile(ghost.OnDisk(path), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		_, err = file.WriteString(secret + "\n")
		err = errors.Join(err, file.Sync(), file.Close())
	}
	if err != nil {
		return "", errors.Join(fmt.Errorf("keep the administrator's token: %w; set GHOSTFS_TOKEN instead", err), m.RevokeToken(ctx, server.AdminName))
	}
	return path, nil
}
