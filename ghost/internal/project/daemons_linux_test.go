package project

import "testing"

func TestRelocated(t *testing.T) {
	for _, c := range []struct{ theirs, path, want string }{
		{"/srv/bot", "/srv/bot/.ghost-data/ghost.db", "/checkout/.ghost-data/ghost.db"},
		{"/srv/bot", "/var/lib/ghost.db", "/var/lib/ghost.db"},
		{"/", "postgres://bot@db/bots", "postgres://bot@db/bots"},
		// A daemon of 0.1 does not tell its folder.
		{"", "postgres://bot@db/bots", "postgres://bot@db/bots"},
		{"", "/var/lib/ghost.db", "/var/lib/ghost.db"},
	} {
		if got := relocated(c.path, c.theirs, "/checkout"); got != c.want {
			t.Errorf("%s of a daemon in %q is %s, want %s", c.path, c.theirs, got, c.want)
		}
	}
}
