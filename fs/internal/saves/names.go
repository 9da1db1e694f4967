package saves

import (
	"regexp"
	"strings"
)

// A name decides little. It keeps a likely step of a save staged for longer, so that a crash does not leave it behind.

var temporaryName = regexp.MustCompile(`^(?:(?:sed|XX)(\w{6})|tmp(\w{8})|tmp\.(\w{10})|(4913|5036|5159))$`)

// isTemporary reports whether a file was made as sed, perl, vim, mktemp and Python make their temporaries.
func (o Opening) isTemporary() bool {
	if !o.Creates || !o.Exclusive {
		return false
	}
	match := temporaryName.FindStringSubmatch(o.Name)
	if match == nil {
		return false
	}
	// What is all small letters is more likely a word, such as "sediments", than random.
	random := strings.Join(match[1:], "")
	return strings.Trim(random, "abcdefghijklmnopqrstuvwxyz_") != ""
}

// isBackup reports whether a name is one that editors move a file to, just before they write it anew.
func isBackup(name string) bool {
	return strings.HasSuffix(name, "~") || strings.HasSuffix(name, "___jb_old___")
}

// IsMadeToBeLinked reports whether a new file is likely the temporary of a program that creates a file whole by linking
// it to its name, and then unlinks it. Only such a link may be a copy: any other would fail to share later changes.
func IsMadeToBeLinked(name string, exclusive bool, linkName string) bool {
	return exclusive || strings.HasPrefix(name, linkName) || namedTemporary.MatchString(name)
}

var namedTemporary = regexp.MustCompile(`(?i)\bte?mp[\w.-]{4,}|[._-]te?mp\b`)
