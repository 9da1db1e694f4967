package project

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"
)

const (
	maxNameLength = 255
	// maxPathLength keeps a root and a name together within what PostgreSQL can index.
	maxPathLength = 1024
)

// CheckName returns [ErrBadName] unless the database takes that slash-separated name. The error also unwraps
// to the errno that a mount answers with.
func CheckName(name string) error {
	refuse := func(errno syscall.Errno, why string) error { return &nameError{name, why, errno} }
	switch {
	case !utf8.ValidString(name):
		return refuse(syscall.EILSEQ, "is not UTF-8")
	case strings.ContainsFunc(name, unicode.IsControl):
		return refuse(syscall.EILSEQ, "has a control character")
	case name == "." || !fs.ValidPath(name):
		return refuse(syscall.EINVAL, "is not a path inside the root")
	case len(name) > maxPathLength:
		return refuse(syscall.ENAMETOOLONG, fmt.Sprintf("is longer than %d bytes", maxPathLength))
	}
	for segment := range strings.SplitSeq(name, "/") {
		if len(segment) > maxNameLength {
			return refuse(syscall.ENAMETOOLONG, fmt.Sprintf("has a part longer than %d bytes", maxNameLength))
		}
	}
	return nil
}

type nameError struct {
	name, why string
	errno     syscall.Errno
}

func (e *nameError) Error() string   { return fmt.Sprintf("%v: %.100q %s", ErrBadName, e.name, e.why) }
func (e *nameError) Unwrap() []error { return []error{ErrBadName, e.errno} }

// isReserved reports whether no glob may track a file or folder of that name.
func isReserved(base string) bool {
	return strings.EqualFold(base, ".git") || base == ControlFolder || strings.HasPrefix(base, ".ghost-")
}

// Names that only tools give, to swap, backup, lock and temporary files, and to unfinished downloads.
var (
	scratchPrefixes = []string{".#", ".goutputstream-", ".~lock.", "~$"}
	scratchSuffixes = []string{
		"~", ".swp", ".swx", ".swo", ".swn", ".kate-swp", ".crswap", ".bak", ".tmp", "___jb_tmp___", "___jb_old___",
		".part", ".partial", ".filepart", ".crdownload", ".download", ".opdownload", ".!qB", ".!ut", ".aria2",
	}
)

// isScratch reports whether a file is a tool's own. A glob that spells out such an ending claims it.
func isScratch(base, glob string) bool {
	for _, prefix := range scratchPrefixes {
		if strings.HasPrefix(base, prefix) {
			return true
		}
	}
	for _, suffix := range scratchSuffixes {
		if strings.HasSuffix(base, suffix) {
			return !spellsOut(glob, suffix)
		}
	}
	return len(base) > 2 && base[0] == '#' && base[len(base)-1] == '#'
}

// Within reports whether a project-relative path is folder, or lies in it. The folder "." holds everything.
func Within(file, folder string) bool {
	folder = path.Clean(folder)
	return folder == "." || file == folder || strings.HasPrefix(file, folder+"/")
}

// spellsOut reports whether a glob, or one of the choices in its braces, ends in a suffix.
func spellsOut(glob, suffix string) bool {
	choices := strings.FieldsFunc(glob, func(c rune) bool { return c == '{' || c == ',' || c == '}' })
	return slices.ContainsFunc(choices, func(choice string) bool {
		return strings.HasSuffix(choice, suffix) || "."+choice == suffix
	})
}
