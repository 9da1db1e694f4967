package markdown

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

// remark finds bare addresses twice: in the source, where that keeps a * or _ in them from being markup, and again in
// the finished text, where it also finds those that were escaped.

// urlParser is the first of those. It is called at the sign after "http", "https" or "www".
type urlParser struct{}

func (urlParser) Trigger() []byte { return []byte(":.") }

var (
	urlStart  = regexp.MustCompile(`(?i)(?:^|[^a-z])(https?:)$|(?:^|[\s(*_\[\]~])(www\.)$`)
	urlInText = regexp.MustCompile(`^((?i)https?://)?([-.\w\x{80}-\x{10ffff}]+)`)
	urlTrail  = regexp.MustCompile(`(?:[!"')*,.:;?_~\]]|&[A-Za-z]+;)+$`)
)

func (urlParser) Parse(block ast.Node, reader text.Reader, pc parser.Context) ast.Node {
	line, segment := reader.PeekLine()
	previous, _ := block.LastChild().(*ast.Text)
	if previous == nil || previous.Segment.Stop != segment.Start || len(line) < 2 || line[1] == ' ' || pc.IsInLinkLabel() {
		return nil
	}
	match := urlStart.FindSubmatch(reader.Source()[max(previous.Segment.Start, segment.Start-len(" https")) : segment.Start+1])
	if match == nil {
		return nil
	}
	start := segment.Start + 1 - len(match[1]) - len(match[2])
	candidate := reader.Source()[start:min(segment.Stop, start+maxURL)]
	if end := bytes.IndexFunc(candidate, func(r rune) bool { return unicode.IsSpace(r) || r == '<' }); end >= 0 {
		candidate = candidate[:end]
	}
	address, _, _ := strings.Cut(string(candidate), "](")
	address = withoutTrail(address, urlTrail)
	parts := urlInText.FindStringSubmatch(address)
	if start+len(address) <= segment.Start+1 || parts == nil || match[1] != nil && parts[1] == "" || hasLateUnderscore(parts[2]) {
		return nil
	}
	previous.Segment = previous.Segment.WithStop(start)
	reader.Advance(start + len(address) - segment.Start)
	return &ownInline{node: linkTo(address)}
}

const maxURL = 4096

// withoutTrail cuts off the punctuation that ends a sentence, but not a bracket that closes one in the address.
func withoutTrail(address string, trail *regexp.Regexp) string {
	end := len(address) - len(trail.FindString(address))
	for open := strings.Count(address[:end], "(") - strings.Count(address[:end], ")"); open > 0; open-- {
		end += strings.IndexByte(address[end:], ')') + 1
	}
	return address[:end]
}

// hasLateUnderscore reports whether one of a domain's last two labels has one.
func hasLateUnderscore(domain string) bool {
	labels := strings.Split(domain, ".")
	return strings.Contains(strings.Join(labels[max(len(labels)-2, 0):], ""), "_")
}

func linkTo(address string) *Node {
	link := &Node{Kind: Link, URL: address, Children: []*Node{{Kind: Text, Value: address}}}
	switch lower := strings.ToLower(address); {
	case strings.HasPrefix(lower, "http://") || strings.HasPrefix(lower, "https://"):
	case strings.HasPrefix(lower, "www.") && !emailOnly.MatchString(address):
		link.URL = "http://" + address
	default:
		link.URL = "mailto:" + address
	}
	return link
}

const email = `[-.+\w]{1,100}@[-\w]+(?:\.[-\w]+)+`

var (
	emailOnly   = regexp.MustCompile(`^` + email + `$`)
	addresses   = regexp.MustCompile(`(?i)(?:https?://|(www)(?:\.))([-.\w]*)\S*|[-.+\w]+@[-\w]+(?:\.[-\w]+)+`)
	textTrail   = regexp.MustCompile(`[!"&'),.:;<>?\]}]+$`)
	validDomain = regexp.MustCompile(`(?i)(?:^|\.)[a-z\d-]*[a-z\d][a-z\d-]*\.(?:[a-z\d-]*[a-z\d][a-z\d-]*)?\.*$`)
)

// withLinks returns a finished text as nodes, with its addresses as links.
func withLinks(value string) (nodes []*Node) {
	done := 0
	if strings.Contains(value, "@") || strings.Contains(value, "://") || strings.Contains(strings.ToLower(value), "www.") {
		for _, at := range addresses.FindAllStringSubmatchIndex(value, -1) {
			address := value[at[0]:at[1]]
			before, _ := utf8.DecodeLastRuneInString(" " + value[max(at[0]-utf8.UTFMax, 0):at[0]])
			isLink := before != '/' && unicode.IsLetter(rune(address[len(address)-1]))
			if isURL := at[4] >= 0; isURL {
				domain := value[at[4]:at[5]]
				if at[2] >= 0 {
					domain = "www." + domain
				}
				address = withoutTrail(address, textTrail)
				isLink = at[0]+len(address) > at[4] && validDomain.MatchString(domain)
			}
			if isLink && !isWordPart(before) {
				nodes, done = append(appendText(nodes, value[done:at[0]]), linkTo(address)), at[0]+len(address)
			}
		}
	}
	return appendText(nodes, value[done:])
}

func appendText(nodes []*Node, value string) []*Node {
	if value == "" {
		return nodes
	}
	return append(nodes, &Node{Kind: Text, Value: value})
}
