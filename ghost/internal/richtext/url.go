package richtext

import (
	"cmp"
	"errors"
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

// restoreURLs gives links and images the addresses that they had in the source, where clients saw another spelling or none.
func restoreURLs(tree, was *Node) error {
	written := map[string]string{}
	// hidden holds the old and the new nodes without an address, by their type and text.
	hidden := map[[2]string][2][]*Node{}
	for side, root := range []*Node{was, tree} {
		eachLink(root, func(n *Node) {
			switch answered := safeURL(n.url); {
			case answered == "" && (n.url == "") == (root == tree):
				key := [2]string{n.Type, plainText([]*Node{n})}
				both := hidden[key]
				both[side] = append(both[side], n)
				hidden[key] = both
			case root == was:
				written[answered] = n.url
			case n.url == answered:
				n.url = cmp.Or(written[answered], n.url)
			}
		})
	}
	// Those whose text has changed are left for a second round.
	rest := map[string][2][]*Node{}
	for key, both := range hidden {
		if both[0] == nil || both[1] == nil {
			rest[key[0]] = [2][]*Node{append(rest[key[0]][0], both[0]...), append(rest[key[0]][1], both[1]...)}
		} else if !handOver(both[0], both[1], true) {
			return errHiddenURL
		}
	}
	for _, both := range rest {
		if both[0] != nil && both[1] != nil && !handOver(both[0], both[1], false) {
			return errHiddenURL
		}
	}
	return nil
}

var errHiddenURL = errors.New("several links or images have addresses that queries do not show, and it is unclear which is which now; " +
	"send the Markdown source instead")

// handOver gives nodes the addresses of old ones, and reports false unless it is clear which gets which.
func handOver(old, nodes []*Node, isInOrder bool) bool {
	areAlike := !slices.ContainsFunc(old, func(n *Node) bool { return n.url != old[0].url })
	if !areAlike && (!isInOrder || len(old) != len(nodes)) {
		return false
	}
	for i, n := range nodes {
		n.url = old[min(i, len(old)-1)].url
	}
	return true
}

func eachLink(n *Node, visit func(*Node)) {
	if n.Type == typeLink || n.Type == typeImage {
		visit(n)
	}
	for _, child := range n.Children {
		eachLink(child, visit)
	}
	if n.isComponent() {
		mapTrees(n.props, func(tree *Node) any { eachLink(tree, visit); return nil })
	}
}
