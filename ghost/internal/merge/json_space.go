package merge

import "strings"

// spacing returns the space before a container's first item, before the others, and after the last. It goes with
// their position, not with any one of them.
func (j *jsonMerger) spacing(all [3]container, at jsonPlace) (first, others, tail string) {
	our, their := all[ours], all[theirs]
	if last := int32(len(our.ends)) - 1; last >= 0 {
		first, others, tail = our.item(0).lead, our.item(last).lead, our.tail()
	} else if len(their.ends) > 0 {
		first, tail = j.reindent(their.item(0).lead, at), j.reindent(their.tail(), at)
	}
	if len(our.ends) >= 2 {
		return first, others, tail
	}
	if len(their.ends) > 1 && !strings.Contains(first+their.item(1).lead, "\n") {
		return first, their.item(1).lead, tail
	}
	return first, first, tail
}

// reindent returns some of their text as our side would have indented it. A JSON string never holds a line end, so
// each one is between tokens.
func (j *jsonMerger) reindent(text string, at jsonPlace) string {
	our, their := j.units[ours], j.units[theirs]
	if !strings.Contains(text, "\n") || at.indents[ours] == at.indents[theirs] && our == their {
		return text
	}
	line, text, more := strings.Cut(text, "\n")
	var out strings.Builder
	out.WriteString(line)
	for more {
		line, text, more = strings.Cut(text, "\n")
		out.WriteString("\n" + at.indents[ours])
		line = strings.TrimPrefix(line, at.indents[theirs])
		for our != "" && their != "" && strings.HasPrefix(line, their) {
			line = line[len(their):]
			out.WriteString(our)
		}
		out.WriteString(line)
	}
	return out.String()
}
