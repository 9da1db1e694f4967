package source

import (
	"fmt"
	"regexp"
	"strings"
)

// windowsTakes matches the names that Windows takes for devices, and the short names that it gives to git's and our own
// files.
var windowsTakes = regexp.MustCompile(`(?i)^(?:(?:CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|(?:COM|LPT)[0-9¹²³]) *(?:\..*)?|GIT~[0-9]+|GHOST-?~[0-9]+)$`)

// CheckForWindows returns why Windows cannot hold a file of that name, or would take it for another.
func CheckForWindows(name string) error {
	for part := range strings.SplitSeq(name, "/") {
		switch i := strings.IndexAny(part, `\:*?"<>|`); {
		case i >= 0:
			return fmt.Errorf("no name on Windows can have the character '%c'; rename it on the server", part[i])
		case strings.HasSuffix(part, ".") || strings.HasSuffix(part, " "):
			return fmt.Errorf("no name on Windows can end as %q does; rename it on the server", part)
		case windowsTakes.MatchString(part):
			return fmt.Errorf("the name %s is reserved on Windows; rename it on the server", part)
		}
	}
	return nil
}
