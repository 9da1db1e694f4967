package document

import (
	"regexp"
	"strings"

	"go.yaml.in/yaml/v4"
)

var yamlStyle = flowStyle{colon: ": ", comma: ", ", key: yamlKey, scalar: func(v *Value) string {
	if isBare(v) && !strings.ContainsAny(v.Text, ",[]{}?:") {
		return tagOf(v) + v.Text
	}
	return tagOf(v) + scalarText(v)
}}

func tagOf(v *Value) string {
	if v.Tag == "" {
		return ""
	}
	return v.Tag + " "
}

// yamlDate matches what any reader may take for a date, also where no such day exists.
var yamlDate = regexp.MustCompile(`^\d{4}-\d\d?-\d\d?(?:(?:[Tt]|[ \t]+)\d\d?:\d\d?:\d\d?(?:\.\d*)?[ \t]*(?:Z|[-+]\d\d?(?::\d\d)?)?)?$`)

// isBare reports whether a scalar is written as its Text. A number that was read keeps its spelling, such as 010 or 1.10.
func isBare(v *Value) bool {
	if v.Kind == Number && v.Text != scalarText(v) {
		var file yaml.Node
		if v.Text == "" || yaml.Unmarshal([]byte(v.Text), &file) != nil || len(file.Content) == 0 {
			return false
		}
		read := yamlScalar(file.Content[0])
		return read.Kind == Number && read.Number == v.Number
	}
	return v.Kind == String && (plain(v.Text) || v.IsDate && yamlDate.MatchString(v.Text))
}

// special matches text that has a meaning in YAML, including what only readers of YAML 1.1 take for another type.
var special = regexp.MustCompile("^[-?:,\\[\\]{}#&*!|>'\"%@` ]|^\\.\\.\\.|: | #|[: ]$|" +
	`^(?i:y|n|yes|no|on|off|true|false|null|~|<<|=|\+?\.(inf|nan)|\+?\d[\d_]*(:[0-5]?\d)+(\.\d*)?|\+?[\d._]+e[-+]?\d+|\+?_*(0[box][\da-f_]+|\d[\d_]*\.?[\d_]*|\.[\d_]+))$`)

// plain reports whether text needs no quotes.
func plain(text string) bool {
	return text != "" && !yamlDate.MatchString(text) && !special.MatchString(text) && !strings.ContainsFunc(text, unprintable)
}

func yamlKey(key string) string {
	if plain(key) && !strings.ContainsAny(key, ",[]{}?:") {
		return key
	}
	return quote(key)
}

// yamlWriter writes blocks, indented by unit, and by listUnit for a list under a key.
type yamlWriter struct{ unit, listUnit string }

func (yamlLanguage) write(v *Value) string { return yamlWriter{"  ", "  "}.value(v, "") + "\n" }

// value writes v from the current column. Further lines start with indent.
func (w yamlWriter) value(v *Value, indent string) string {
	switch {
	case isBare(v):
		return tagOf(v) + v.Text
	case v.Kind == String && v.Tag == "" && indent != "" && literal(v.Text):
		text, ended := strings.CutSuffix(v.Text, "\n")
		lines := []string{"|-"}
		if ended {
			lines[0] = "|"
		}
		for line := range strings.SplitSeq(text, "\n") {
			if line != "" {
				line = indent + line
			}
			lines = append(lines, line)
		}
		return strings.Join(lines, "\n")
	case len(v.Items) == 0:
		return yamlStyle.text(v, "", "")
	}
	members := make([]string, len(v.Items))
	for i, item := range v.Items {
		head := "-"
		if v.Kind == Object {
			head = yamlKey(v.Keys[i]) + ":"
		}
		members[i] = w.member(head, item, indent)
	}
	return strings.Join(members, "\n"+indent)
}

// literal reports whether text is several lines that a block scalar holds without further indicators.
func literal(text string) bool {
	return strings.Contains(text, "\n") && text[0] != ' ' && text[0] != '\n' && !strings.HasSuffix(text, "\n\n") &&
		!strings.Contains(text+"\n", " \n") && !strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && unprintable(r) })
}

// member writes v after its head, which is a dash or a key with its colon.
func (w yamlWriter) member(head string, v *Value, indent string) string {
	switch {
	case head == "-":
		return "- " + w.value(v, indent+"  ")
	case len(v.Items) == 0:
		return head + " " + w.value(v, indent+w.unit)
	case v.Kind == List:
		indent += w.listUnit
	default:
		indent += w.unit
	}
	return head + "\n" + indent + w.value(v, indent)
}

var (
	nestedKey  = regexp.MustCompile(`(?m)^\w.*:\n( +)\w`)
	nestedDash = regexp.MustCompile(`(?m)^\w.*:\n( *)- `)
)

type yamlSplicer struct {
	*splicer
	yamlWriter
}

func (yamlLanguage) splice(s *splicer, old, v *Value) {
	y := yamlSplicer{s, yamlWriter{"  ", "  "}}
	if match := nestedKey.FindStringSubmatch(s.text); match != nil {
		y.unit, y.listUnit = match[1], match[1]
	}
	if match := nestedDash.FindStringSubmatch(s.text); match != nil {
		y.listUnit = match[1]
	}
	switch at := s.spans[old]; {
	case at == nil:
		s.replace(len(s.text), len(s.text), y.value(v, "")+"\n")
	case at.block && old.Kind == v.Kind:
		y.block(old, v)
	case old.Kind == v.Kind && len(old.Items) > 0:
		s.flow(yamlStyle, old, v, false)
	default:
		s.replace(at.from, at.to, y.value(v, ""))
	}
}

func (y yamlSplicer) block(old, v *Value) {
	if v.Kind == List && y.reorder(old, v) {
		return
	}
	at := y.spans[old]
	indent := strings.Repeat(" ", at.start-y.lineStart(at.start))
	// A new member of a list goes after the member that precedes it, or before all.
	after := -1
	for _, p := range align(old, v) {
		head, member := "-", y.spans[p.old]
		if v.Kind == Object {
			head = yamlKey(p.key) + ":"
		}
		switch {
		case p.old != nil && p.value != nil && equal(p.old, p.value):
		case member == nil && p.value == nil:
			y.failed = true // A merged key cannot be taken out.
		case member == nil && v.Kind == Object:
			y.replace(at.end, at.end, "\n"+indent+y.member(head, p.value, indent))
		case member == nil && after < 0:
			y.replace(at.start, at.start, y.member(head, p.value, indent)+"\n"+indent)
		case member == nil:
			y.replace(after, after, "\n"+indent+y.member(head, p.value, indent))
		case p.value != nil:
			y.change(head, p, indent)
		case after < 0:
			y.removeLeading(member, at)
			continue
		default:
			y.replace(max(y.lineStart(member.from)-1, 0), member.to, "")
		}
		if member != nil {
			after = member.to
		}
	}
}

// removeLeading removes a member that none precedes. It may share its line with a dash, so the next takes its place.
func (y yamlSplicer) removeLeading(member, parent *span) {
	end := member.to
	if end < parent.end {
		end = len(y.text) - len(strings.TrimLeft(y.text[end:], " \n"))
	}
	y.replace(member.from, end, "")
}

func (y yamlSplicer) change(head string, p pair, indent string) {
	at, old, v := y.spans[p.old], p.old, p.value
	inline := !at.block && at.end > 0
	switch {
	case at.block && old.Kind == v.Kind && len(v.Items) > 0 && y.removable(old, v):
		y.block(old, v)
	case inline && isBare(v) && v.Kind == String && v.Tag == "" && !quoted.MatchString(y.text[at.start:at.end]):
		y.replace(at.start, at.end, v.Text)
	case inline && len(v.Items) == 0 && (v.Kind != String || !literal(v.Text)), inline && old.Kind == v.Kind && len(old.Items) > 0:
		y.flow(yamlStyle, old, v, false)
	default:
		first, rest, hasMore := strings.Cut(y.member(head, v, indent), "\n")
		if first += y.headComment(at); hasMore {
			first += "\n" + rest
		}
		// A comment on a line of its own may be a placeholder, or be about more than what goes.
		for _, comment := range (yamlLanguage{}).comments(y.text[y.lineStart(at.from):at.to]) {
			if strings.Contains(lineIndent.ReplaceAllString(y.text[at.from:at.to], "\n"), "\n"+comment) {
				first += "\n" + indent + comment
			}
		}
		y.replace(at.from, at.to, first)
	}
}

var lineIndent = regexp.MustCompile(`\n[ \t]+`)

var blockHead = regexp.MustCompile(`^[^\n#]*?(?::|-|[|>][-+\d]*)([ \t]+#.*)`)

// headComment returns the comment after a member's value, or after its key if the value starts on the next line.
func (y yamlSplicer) headComment(at *span) string {
	if !at.block && at.end > 0 && !strings.Contains(y.text[at.end:at.to], "\n") {
		return y.text[at.end:at.to]
	}
	if match := blockHead.FindStringSubmatch(y.text[at.from:at.to]); match != nil {
		return match[1]
	}
	return ""
}

// removable reports whether every key that v lacks is written in old itself, and not merged into it.
func (y yamlSplicer) removable(old, v *Value) bool {
	var index keyIndex
	for i, key := range old.Keys {
		if y.spans[old.Items[i]] == nil && index.find(v, key) < 0 {
			return false
		}
	}
	return true
}
