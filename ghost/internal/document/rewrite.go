package document

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// Rewrite returns the file that holds doc, with as much of the original as it can keep. The original is nil for a
// new file. Keys that the original has stay in its order. It fails if the syntax cannot hold doc, or
// if a comment or an anchor would be lost.
func Rewrite(original []byte, syntax Syntax, doc Document) ([]byte, error) {
	text, err := decode(original)
	if err != nil {
		return nil, err
	}
	p, err := split(text, syntax)
	if err != nil {
		return nil, err
	}
	want := Document{Data: doc.Data}
	if want.Data == nil {
		want.Data = &Value{Kind: Object}
	}
	if p.language == (tomlLanguage{}) || p.language == (frontMatter{tomlLanguage{}}) {
		want.Data = forTOML(want.Data)
	}
	if syntax.markdown() {
		want.Body = lineEnd.ReplaceAllString(doc.Body, "\n")
	}
	holds := func(data []byte) bool {
		var got Document
		got, err = Parse(data, syntax)
		return err == nil && got.Body == want.Body && equal(got.Data, want.Data)
	}
	if original != nil && holds(original) {
		return original, nil
	}
	if p.absent && len(want.Data.Items) == 0 {
		if data := encode(original, want.Body); holds(data) {
			return data, nil
		}
	}
	text, isSpliced := splice(p, want.Data)
	data := encode(original, p.join(text, want.Body))
	if !isSpliced || !holds(data) {
		if hasAliases(p) {
			return nil, errAliases
		}
		text = topComments.FindString(p.data) + p.language.write(want.Data)
		if data = encode(original, p.join(text, want.Body)); !holds(data) {
			return nil, fmt.Errorf("cannot write the document as %s: %w", syntax.Format, cmp.Or(err, errors.New("it would read back differently")))
		}
	}
	if err := checkComments(p, text, want.Data); err != nil {
		return nil, err
	}
	return data, nil
}

var (
	topComments = regexp.MustCompile(`\A(?:\s*#.*\n)*`)
	errAliases  = errors.New("the change would undo the file's YAML anchors; make it in the file itself")
)

func hasAliases(p parts) bool {
	src := newSource(p.data, 1)
	src.spans = map[*Value]*span{}
	_, _ = p.language.parse(src) // a text that cannot be read has none
	for _, at := range src.spans {
		if at.alias {
			return true
		}
	}
	return false
}

// splice edits the data until it reads as v. An edit can call for another: a changed anchor changes its aliases.
func splice(p parts, v *Value) (string, bool) {
	text := p.data
	if strings.TrimSpace(text) == "" {
		return "", false
	}
	// Values are known by their lines, but only until the text has changed. Then it is numbered from where none is.
	for pass, firstLine := 0, strings.Count(p.open, "\n")+1; pass < 6; pass, firstLine = pass+1, 2*MaxSize {
		// With a final newline, the last line is like any other.
		s := splicer{source: newSource(strings.TrimSuffix(text, "\n")+"\n", firstLine)}
		old, err := p.language.parse(newSource(text, 1))
		if err != nil || equal(old, v) {
			return text, err == nil
		}
		s.spans = map[*Value]*span{}
		if old, err = p.language.parse(s.source); err != nil {
			break
		}
		p.language.splice(&s, old, v)
		if text = s.apply(0, len(s.text)); s.failed {
			break
		}
		if bare := strings.TrimSuffix(text, "\n"); !strings.HasSuffix(p.data, "\n") {
			// A YAML block scalar may need its newline.
			if got, err := p.language.parse(newSource(bare, 1)); err == nil && equal(got, v) {
				return bare, true
			}
		}
	}
	return "", false
}

var lineEnd = regexp.MustCompile(`\r\n?`)

// encode saves a text as the original was saved.
func encode(original []byte, text string) []byte {
	before, format, ok := textfile.Open(original)
	if !ok {
		return []byte(text)
	}
	if bytes.IndexByte(before, '\r') >= 0 {
		text = restoreLineEnds(string(before), text)
	}
	if data, ok := format.Save([]byte(text)); ok {
		return data
	}
	return []byte(text)
}

var endedLine = regexp.MustCompile(`([^\r\n]*)(\r\n?|\n)`)

// restoreLineEnds gives each line the end that it had in a text with mixed ends, or that of the line it replaces.
func restoreLineEnds(before, text string) string {
	old, places := endedLine.FindAllStringSubmatch(before, -1), map[string][]int{}
	for i, match := range old {
		places[match[1]] = append(places[match[1]], i)
	}
	var out strings.Builder
	at, end := -1, ""
	for line := range strings.Lines(text) {
		line, ended := strings.CutSuffix(line, "\n")
		out.WriteString(line)
		if at = min(at+1, len(old)-1); len(places[line]) > 0 {
			at, places[line] = places[line][0], places[line][1:]
		}
		// CR and then LF would read as one end.
		if line != "" || end != "\r" {
			end = old[at][2]
		}
		if ended {
			out.WriteString(end)
		}
	}
	return out.String()
}
