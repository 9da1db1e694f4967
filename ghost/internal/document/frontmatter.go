package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// parts is a file cut around its data. Only Markdown has more than data.
type parts struct {
	language                language
	open, data, close, body string
	// absent marks Markdown without front matter, for which open and close are what it would get.
	absent bool
}

func (s Syntax) markdown() bool {
	return s.Format == "md" || s.Format == "markdown" || s.Format == "mdx"
}

// fence is a way to mark front matter.
type fence struct{ name, open, close string }

// fences lists what a file may start with. New front matter gets the first.
func (s Syntax) fences() []fence {
	if open := cmp.Or(s.Delimiters[0], s.Delimiters[1]); open != "" {
		name := "yaml"
		if open == "+++" {
			name = "toml"
		}
		return []fence{{cmp.Or(s.FrontMatter, name), open, cmp.Or(s.Delimiters[1], open)}}
	}
	dashes, pluses := fence{cmp.Or(s.FrontMatter, "yaml"), "---", "---"}, fence{"toml", "+++", "+++"}
	if s.FrontMatter == "toml" {
		return []fence{pluses, dashes}
	}
	return []fence{dashes, pluses}
}

var scripts = []string{"js", "javascript", "coffee", "coffeescript", "cson"}

func split(text string, syntax Syntax) (parts, error) {
	name := syntax.Format
	if syntax.markdown() {
		name = syntax.fences()[0].name
	}
	lang := languages[name]
	if lang == nil {
		return parts{}, &Fault{1, fmt.Sprintf("the format %q is not known", name)}
	}
	if !syntax.markdown() {
		return parts{language: lang, data: text}, nil
	}
	fences := syntax.fences()
	// JSON needs no delimiters but its own braces.
	bare := name == "json" && (syntax.Delimiters == [2]string{} || syntax.Delimiters == [2]string{"{", "}"})
	if bare && strings.HasPrefix(text, "{") {
		return splitJSON(text), nil
	}
	first, _, _ := strings.Cut(text, "\n")
	for _, f := range fences {
		// The name of its language may follow the delimiter, as in ---yaml.
		named, isOpened := strings.CutPrefix(first, f.open)
		if named = strings.ToLower(strings.TrimSpace(named)); languages[named] != nil {
			f.name = named
		} else if isOpened && slices.Contains(scripts, named) {
			return parts{}, &Fault{1, fmt.Sprintf("front matter in %s is not run; write it as YAML, TOML or JSON", named)}
		} else if named != "" {
			continue
		}
		if isOpened {
			return f.split(text, min(len(first)+1, len(text)))
		}
	}
	p := parts{language: frontMatter{lang}, body: text, absent: true}
	if !bare {
		p.open, p.close = fences[0].open+"\n", fences[0].close+"\n"
	}
	return p, nil
}

func (f fence) split(text string, start int) (parts, error) {
	at := start
	for line := range strings.Lines(text[start:]) {
		if strings.TrimRight(line, " \t\n") == f.close {
			return parts{language: frontMatter{languages[f.name]}, open: text[:start], data: text[start:at], close: line, body: text[at+len(line):]}, nil
		}
		at += len(line)
	}
	return parts{}, &Fault{1, fmt.Sprintf("the front matter is never closed; end it with a line of %s", f.close)}
}

func splitJSON(text string) parts {
	end := len(text)
	// If the JSON is broken, parsing all the text finds the fault.
	if value, err := jsontext.NewDecoder(strings.NewReader(text), jsontext.AllowDuplicateNames(true)).ReadValue(); err == nil {
		end = min(newSource(text, 1).lineEnd(len(value))+1, end)
	}
	return parts{language: frontMatter{jsonLanguage{}}, data: text[:end], body: text[end:]}
}

// join returns the file with other data and another body.
func (p parts) join(data, body string) string {
	if data != "" && (p.close != "" || body != "") && !strings.HasSuffix(data, "\n") {
		data += "\n"
	}
	head := p.open + data + p.close
	if body != "" && !strings.HasSuffix(head, "\n") {
		head += "\n"
	}
	return head + body
}

// frontMatter is a language in which no text is an empty object.
type frontMatter struct{ language }

func (f frontMatter) parse(src *source) (*Value, error) {
	if strings.Trim(src.text, " \t\n") == "" {
		return &Value{Kind: Object, Line: 1}, nil
	}
	return f.language.parse(src)
}

func (f frontMatter) write(v *Value) string {
	if f.language != (jsonLanguage{}) && v.Kind == Object && len(v.Items) == 0 {
		return ""
	}
	return f.language.write(v)
}
