package document

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// tomlToken is a text in any of TOML's quotes, or a comment.
var tomlToken = regexp.MustCompile(`(?s)"""(?:[^\\]|\\.)*?"{3,5}|'''.*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*`)

func (jsonLanguage) comments(string) []string { return nil }

func (tomlLanguage) comments(text string) []string {
	return slices.DeleteFunc(tomlToken.FindAllString(text, -1), func(token string) bool { return token[0] != '#' })
}

func (yamlLanguage) comments(text string) (comments []string) {
	if !strings.Contains(text, "#") {
		return nil
	}
	var visit func(*yaml.Node)
	visit = func(node *yaml.Node) {
		for line := range strings.Lines(node.HeadComment + "\n" + node.LineComment + "\n" + node.FootComment) {
			if line = strings.TrimSpace(line); line != "" {
				comments = append(comments, showStandIns.Replace(line))
			}
		}
		for _, child := range node.Content {
			visit(child)
		}
	}
	var file yaml.Node
	readable, _ := forLibrary(text)
	if yaml.Unmarshal([]byte(readable), &file) == nil {
		visit(&file)
	}
	return comments
}

var errComment = errors.New("the change would lose a comment")

// checkComments fails if changing some data to v has lost a comment, other than one that was on or in a removed value.
// It also fails if one has stayed behind while its value has moved.
func checkComments(p parts, after string, v *Value) error {
	lang, before := p.language, p.data
	comments := lang.comments(before)
	if len(comments) == 0 {
		return nil
	}
	left := map[string]int{}
	count := func(text string) {
		for line := range strings.Lines(text) {
			// Any # may start the comment, but a line of nothing else is only one.
			line = strings.TrimSpace(line)
			for at, tries := strings.IndexByte(line, '#'), 0; at >= 0 && tries < 100; at, tries = strings.IndexByte(line, '#'), tries+1 {
				left[line[at:]]++
				line = strings.TrimLeft(line[at:], "#")
			}
		}
	}
	count(after)
	src := newSource(strings.TrimSuffix(before, "\n")+"\n", strings.Count(p.open, "\n")+1)
	src.spans = map[*Value]*span{}
	if old, err := lang.parse(src); err == nil {
		src.eachRemoved(old, v, count)
		for _, text := range src.reordered(old, v) {
			if at := slices.IndexFunc(comments, func(comment string) bool { return strings.Contains(text, comment) }); at >= 0 {
				return fmt.Errorf("%w's place, %.60q; make it in the file itself", errComment, comments[at])
			}
		}
	}
	for _, comment := range comments {
		if comment = strings.TrimSpace(comment); left[comment] == 0 {
			return fmt.Errorf("%w, %.60q; make it in the file itself", errComment, comment)
		}
		left[comment]--
	}
	return nil
}

// eachRemoved calls visit with the lines of each part of old that v lacks.
func (s *source) eachRemoved(old, v *Value, visit func(lines string)) {
	if v == nil || v.Kind != old.Kind {
		if at := s.spans[old]; v == nil && at != nil && at.to > 0 {
			visit(s.text[at.from:s.lineEnd(at.to)])
		}
		// The members of a table are written outside its own line.
		if at := s.spans[old]; v != nil || at != nil && at.table != nil {
			for _, item := range old.Items {
				s.eachRemoved(item, nil, visit)
			}
		}
		return
	}
	for _, p := range align(old, v) {
		if p.old != nil {
			s.eachRemoved(p.old, p.value, visit)
		}
	}
}

// reordered returns the text of each list whose members change places without their text moving, as that of YAML's blocks does.
func (s *source) reordered(old, v *Value) (texts []string) {
	if v == nil || old.Kind != v.Kind || len(old.Items) == 0 {
		return nil
	}
	if first, list := s.spans[old.Items[0]], s.spans[old]; v.Kind == List && first != nil && list != nil && !list.block {
		if kept := slices.DeleteFunc(originsOf(old, v), func(origin int) bool { return origin < 0 }); !slices.IsSorted(kept) {
			end := first.from
			if len(old.Items) > 1 && old.Items[0].Line != old.Items[len(old.Items)-1].Line {
				end = s.lineEnd(s.lastOffset(old))
			}
			return []string{s.text[first.from:end]}
		}
	}
	for _, p := range align(old, v) {
		if p.old != nil {
			texts = append(texts, s.reordered(p.old, p.value)...)
		}
	}
	return texts
}

func (s *source) lastOffset(v *Value) (last int) {
	for _, item := range v.Items {
		if at := s.spans[item]; at != nil {
			last = max(last, at.to, s.lastOffset(item))
		}
	}
	return last
}
