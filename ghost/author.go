package ghost

import (
	"context"
	"os"
	"os/user"
	"strconv"
	"sync"
)

type authorKey struct{}

// WithAuthor returns a context whose writes are credited to name, instead of the process's user.
func WithAuthor(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, authorKey{}, Printable(name))
}

func authorOf(ctx context.Context) string {
	if name, _ := ctx.Value(authorKey{}).(string); name != "" {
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
		name = Printable(found.Username)
	}
	userNames.Store(uid, name)
	return name
}
