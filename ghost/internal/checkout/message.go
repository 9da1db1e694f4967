package checkout

import (
	"cmp"
	"fmt"
	"maps"
	"net/mail"
	"regexp"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// credits is what a commit's message says of its files and their editors.
type credits struct {
	lines, editors []string
}

func (c *credits) add(s *step, revisions []model.Change) {
	by := map[string]bool{}
	for _, revision := range revisions {
		by[revision.Author] = true
	}
	editors := slices.Sorted(maps.Keys(by))
	c.lines = append(c.lines, fmt.Sprintf("- %s: %s by %s", s.Live.Path, s.Event(), strings.Join(editors, ", ")))
	c.editors = append(c.editors, editors...)
}

// message starts with an opening of its own if that is empty.
func (c *credits) message(opening string) string {
	subject := "Sync live edits of 1 file"
	if len(c.lines) != 1 {
		subject = fmt.Sprintf("Sync live edits of %d files", len(c.lines))
	}
	slices.Sort(c.lines)
	slices.Sort(c.editors)
	message := cmp.Or(strings.TrimSpace(opening), subject) + "\n\n" + strings.Join(c.lines, "\n") + "\n\n"
	for _, editor := range slices.Compact(c.editors) {
		message += "Co-authored-by: " + identity(editor) + "\n"
	}
	return message
}

var notInAddress = regexp.MustCompile(`[^\w.+-]+`)

// identity returns an editor as git spells people. One who is not known by an address gets one that cannot exist.
func identity(editor string) string {
	address, err := mail.ParseAddress(editor)
	switch {
	case err != nil:
		return strings.NewReplacer("<", "", ">", "").Replace(editor) + " <" + notInAddress.ReplaceAllString(editor, "_") + "@ghostfs.invalid>"
	case address.Name == "":
		address.Name, _, _ = strings.Cut(address.Address, "@")
	}
	return model.Printable(address.Name) + " <" + address.Address + ">"
}
