package merge

import "strings"

var frontMatterLanguage = &language{
	name: "front matter",
	isSound: func(text string, sides ...string) bool {
		p := cutPage(text)
		var others []string
		for _, side := range sides {
			others = append(others, cutPage(side).data)
		}
		return p.language == nil || p.close != "" && p.language.isSound(p.data, others...)
	},
	merge: mergePages,
}

// page is Markdown, cut around its front matter. Its language is nil if it has none.
type page struct {
	language                *language
	open, data, close, body string
}

var fences = map[string]*language{"---": yamlLanguage, "---yaml": yamlLanguage, "---toml": tomlLanguage, "---json": jsonLanguage, "+++": tomlLanguage}

func cutPage(text string) page {
	p := page{open: firstLine(text)}
	if p.language = fences[strings.TrimRight(p.open, whiteSpace)]; p.language == nil {
		return page{body: text}
	}
	rest, length := text[len(p.open):], 0
	for line := range strings.Lines(rest) {
		if strings.TrimRight(line, whiteSpace) == p.open[:3] {
			p.data, p.close, p.body = rest[:length], line, rest[length+len(line):]
			break
		}
		length += len(line)
	}
	return p
}

func mergePages(m *merger, versions texts) string {
	pages := [3]page{cutPage(versions[base]), cutPage(versions[ours]), cutPage(versions[theirs])}
	form := pages[ours]
	if form.language == nil {
		form = pages[theirs]
	}
	var data, bodies texts
	for v, p := range pages {
		if form.language == nil || p.language != form.language && (p.language != nil || form.language == jsonLanguage) {
			return m.mergeLinesAt(versions, "the front matter")
		}
		data[v], bodies[v] = p.data, p.body
	}
	merged, body := form.language.merge(m, data), m.mergeLinesAt(bodies, "the same lines of the text")
	if merged == "" && (pages[ours].language == nil || pages[theirs].language == nil) {
		return body
	}
	if body != "" {
		form.close = withLineEnd(form.close)
	}
	return form.open + merged + form.close + body
}
