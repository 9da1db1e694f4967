package saves

import (
	"regexp"
	"strings"
)

// Some temporaries have names that a real file could have too, so they are tracked. Their saves are doubtful,
// which keeps them from becoming revisions while the tool that made them is at work.
var (
	// made with O_EXCL by sed, perl, vim and the many users of mkstemp
	exclusiveTemporary = regexp.MustCompile(`^(sed\w{6}|XX\w{6}|4913|5036|5159|(?i:te?mp).{4,})$`)
	// what tools append to the name of the file that they are about to replace
	temporaryEnding = regexp.MustCompile(`^[._-](\d{4,}|[[:xdigit:]-]{8,}|(?i:new|lock|part|partial|crdownload)|(.*[._-])?(?i:te?mp).*)$`)
)

// LooksTemporary reports whether a new file of that name is likely a step in another file's save.
func LooksTemporary(name string, exclusive bool, hasSibling func(name string) bool) bool {
	if exclusive && exclusiveTemporary.MatchString(name) || strings.Contains(name, ".tmp.") {
		return true
	}
	for i := 1; i < len(name); i++ {
		if strings.IndexByte("._-", name[i]) < 0 {
			continue
		}
		if hasSibling(name[:i]) && temporaryEnding.MatchString(name[i:]) {
			return true
		}
	}
	return false
}
