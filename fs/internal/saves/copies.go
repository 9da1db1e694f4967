package saves

import (
	"path"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

// A copy is saved like any edit. Knowing one only makes the alert look at whether it has dropped an edit.

// isRsyncTemporary reports whether a rename is from ".name.XXXXXX" to "name".
func isRsyncTemporary(from, to string) bool {
	random, ok := strings.CutPrefix(path.Base(from), "."+path.Base(to)+".")
	return ok && len(random) == len("XXXXXX")
}

// copies reports whether the save is a copy, also by having brought along a time from before what it replaces.
func (s *save) copies() bool {
	return s.isCopy || s.Type == ghost.TypeFile && s.Base.Exists() && s.MTime < s.before.MTime
}

func (q *Queue) copyKind(s *save) ghost.Copy {
	switch {
	case s.AttrOnly || !s.copies():
		return ghost.NoCopy
	case s.Base.Exists() && q.copied[s.Path] == s.Base:
		return ghost.CopyOverCopy
	}
	return ghost.CopyOverEdit
}

// noteCopy takes a save that has been sealed.
func (q *Queue) noteCopy(s *save) {
	switch {
	case s.AttrOnly:
	case s.Type == ghost.TypeFile && s.copies():
		q.copied[s.Path] = s.Blob
	default:
		delete(q.copied, s.Path)
	}
}
