// Package author says who is credited with a write.
package author

import (
	"context"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

type key struct{}

// With returns a context whose writes are credited to name, instead of the process's user.
func With(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, key{}, model.Printable(name))
}

// Of returns who is credited with the writes that are made with ctx.
func Of(ctx context.Context) string {
	if name, _ := ctx.Value(key{}).(string); name != "" {
		return name
	}
	return UserName(uint32(os.Getuid()))
}

var userNames sync.Map // uint32 to string

// UserName returns the login name of a user of this machine, or the number if there is none.
func UserName(uid uint32) string {
	if name, ok := userNames.Load(uid); ok {
		return name.(string)
	}
	name := strconv.FormatUint(uint64(uid), 10)
	if found, err := user.LookupId(name); err == nil {
		name = model.Printable(found.Username)
	} else if found := askDirectory(name); found != "" {
		name = model.Printable(found)
	}
	userNames.Store(uid, name)
	return name
}

// askDirectory finds the users of LDAP and the like, which a static binary cannot look up by itself.
func askDirectory(uid string) string {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	getent := exec.CommandContext(ctx, "getent", "passwd", uid)
	getent.Dir, getent.WaitDelay = "/", time.Second
	entry, _ := getent.Output() // there is none without getent either
	name, _, _ := strings.Cut(string(entry), ":")
	return name
}
