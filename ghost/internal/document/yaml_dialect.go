package document

import (
	"encoding/json"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v4"
)

// Tina reads YAML 1.2. The library refuses that version's directive and JSON's escapes for emoji, and takes three
// characters for line ends. So it gets a text with stand-ins, one for each character, which keeps all positions.

// The stand-ins are noncharacters, which Unicode keeps for such use.
const (
	standIns         = "\ufdd0\ufdd1\ufdd2\ufdd3"
	backslashStandIn = "\ufdd0"
)

var (
	hideLineEnds    = strings.NewReplacer("\u0085", "\ufdd1", "\u2028", "\ufdd2", "\u2029", "\ufdd3")
	showStandIns    = strings.NewReplacer("\ufdd1", "\u0085", "\ufdd2", "\u2028", "\ufdd3", "\u2029", backslashStandIn, `\`)
	versionLine     = regexp.MustCompile(`\A((?:[ \t]*(?:#.*)?\n|%.*\n)*%YAML[ \t]+1\.)[02-9]`)
	surrogateEscape = regexp.MustCompile(`\\\\|\\u[dD][89a-fA-F][\da-fA-F]{2}`)
	hiddenEscapes   = regexp.MustCompile(`(?:` + backslashStandIn + `u[\da-fA-F]{4})+`)
)

// forLibrary returns the text that the library is to read, and whether it has stand-ins.
func forLibrary(text string) (_ string, hasStandIns bool) {
	if strings.Contains(text, "%YAML") {
		text = versionLine.ReplaceAllString(text, "${1}1")
	}
	isPlain := !strings.Contains(text, `\u`) && !strings.Contains(text, "\xc2\x85") && !strings.Contains(text, "\u2028") && !strings.Contains(text, "\u2029")
	if isPlain || strings.ContainsAny(text, standIns) {
		return text, false
	}
	return surrogateEscape.ReplaceAllStringFunc(hideLineEnds.Replace(text), func(escape string) string {
		if escape == `\\` {
			return escape
		}
		return backslashStandIn + escape[1:]
	}), true
}

// restore takes the stand-ins out of the scalars.
func restore(node *yaml.Node) {
	if node.Style&yaml.DoubleQuotedStyle != 0 {
		node.Value = hiddenEscapes.ReplaceAllStringFunc(node.Value, func(escapes string) (text string) {
			_ = json.Unmarshal([]byte(`"`+showStandIns.Replace(escapes)+`"`), &text) // the pattern has matched
			return text
		})
	}
	node.Value = showStandIns.Replace(node.Value)
	for _, child := range node.Content {
		restore(child)
	}
}
