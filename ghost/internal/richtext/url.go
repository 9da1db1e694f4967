package richtext

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	whatwg "github.com/nlnwa/whatwg-url/url"

	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

var (
	schemeStart = regexp.MustCompile(`^[a-zA-Z][a-zA-Z\d+.-]*:`)
	safeSchemes = []string{"http", "https", "mailto", "tel", "xref"}
)

// safeURL returns an address as Tina answers it: spelled as a browser would, or empty if following it could run a script.
func safeURL(address string) string {
	visible := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Cf) {
			return -1
		}
		return r
	}, address)
	if !schemeStart.MatchString(strings.TrimSpace(visible)) {
		return address
	}
	parsed, err := whatwg.Parse(address)
	switch {
	case err != nil || !slices.Contains(safeSchemes, parsed.Scheme()):
		return ""
	case parsed.IsSpecialScheme() && parsed.Pathname() == "/" && !strings.HasSuffix(address, "/"):
		return parsed.Protocol() + "//" + parsed.Host() + parsed.Search() + parsed.Hash()
	}
	return parsed.Href(false)
}

// Stored returns the answer for a tree that a file holds as JSON: a copy with safe addresses, and all else as it is.
func Stored(tree any) any {
	switch tree := tree.(type) {
	case []any:
		nodes := make([]any, len(tree))
		for i, n := range tree {
			nodes[i] = Stored(n)
		}
		return nodes
	case tina.Values:
		n := make(tina.Values, len(tree))
		for key, value := range tree {
			n[key] = Stored(value)
		}
		if address, isText := n["url"].(string); isText && (n["type"] == typeLink || n["type"] == typeImage) {
			n["url"] = safeURL(address)
		}
		return n
	}
	return tree
}
