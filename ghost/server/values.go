package server

import (
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/values"
)

// What a page shows of one document's values.
const (
	maxValues      = 100
	maxValueLines  = 12
	maxValueLength = 20000
	// contextLength is how much of a text is shown on each side of its changed words.
	contextLength = 120
)

// valueRow is one changed value.
type valueRow struct {
	// Index counts the changes of its file from 0.
	Index int
	Place string
	// Event is "changed", "added", "removed" or "reordered", or empty in a file that is new or deleted.
	Event         string
	Before, After []valueLine
	// More counts the lines that are not shown.
	More int
}

// valueLine is a text, or the like, at a Place within a value.
type valueLine struct {
	Place string
	Spans []diff.Span
}

// syntaxOf returns how a file is written, if it is shown by its values.
func syntaxOf(file string) (_ document.Syntax, hasValues bool) {
	format := strings.TrimPrefix(strings.ToLower(path.Ext(file)), ".")
	return document.Syntax{Format: format}, slices.Contains([]string{"json", "yaml", "yml", "toml"}, format)
}

// compareValues adds the changed values to a comparison, if each side that exists can be read as values.
func (c *comparison) compareValues(file string, sides [2][]byte, exists [2]bool) {
	syntax, hasValues := syntaxOf(file)
	var versions [2]*document.Value
	for i := 0; i < len(sides) && hasValues; i++ {
		if !exists[i] {
			continue
		}
		doc, err := document.Parse(sides[i], syntax)
		if versions[i], hasValues = doc.Data, err == nil; !hasValues && i == 1 {
			c.Fault = "This version cannot be read as " + strings.ToUpper(syntax.Format) + ": " + err.Error() + "."
		}
	}
	switch {
	case !hasValues:
	case !exists[0] || !exists[1]:
		row := rowOf(values.Change{Old: versions[0], New: versions[1]}, maxValues)
		row.Event = ""
		c.Values = []valueRow{row}
	default:
		changes := values.Between(versions[0], versions[1])
		for i, change := range changes[:min(len(changes), maxValues)] {
			row := rowOf(change, maxValueLines)
			row.Index = i
			c.Values = append(c.Values, row)
		}
		c.MoreValues, c.IsReformatted = len(changes)-len(c.Values), len(changes) == 0
	}
}

func rowOf(change values.Change, limit int) valueRow {
	row := valueRow{Place: showPlace(change.Place), Event: "changed"}
	switch {
	case change.IsReordering:
		row.Event = "reordered"
	case change.Old == nil:
		row.Event = "added"
		row.After, row.More = linesOf(change.New, limit)
	case change.New == nil:
		row.Event = "removed"
		row.Before, row.More = linesOf(change.Old, limit)
	case len(change.Old.Items)+len(change.New.Items) > 0:
		var more int
		row.Before, more = linesOf(change.Old, limit)
		row.After, row.More = linesOf(change.New, limit)
		row.More += more
	default:
		before, after := showValue(change.Old), showValue(change.New)
		if before == after {
			before, after = before+" ("+change.Old.Kind.String()+")", after+" ("+change.New.Kind.String()+")"
		}
		old, changed := []diff.Span{{Text: before, IsChanged: true}}, []diff.Span{{Text: after, IsChanged: true}}
		if max(len(before), len(after)) <= maxValueLength {
			old, changed = diff.Words(before, after)
		}
		row.Before, row.After = []valueLine{{Spans: shortened(old)}}, []valueLine{{Spans: shortened(changed)}}
	}
	return row
}

func linesOf(v *document.Value, limit int) (shown []valueLine, more int) {
	lines, more := values.Lines(v, limit)
	for _, line := range lines {
		shown = append(shown, valueLine{showPlace(line.Place), []diff.Span{{Text: head(showValue(line.Value), maxRowLength)}}})
	}
	return shown, more
}

func showPlace(place []string) string {
	steps := make([]string, len(place))
	for i, step := range place {
		steps[i] = head(step, 60)
	}
	return strings.Join(steps, " › ")
}

func showValue(v *document.Value) string {
	switch text := values.Text(v); {
	case v.Kind == document.Null:
		return "(nothing)"
	case v.Kind == document.List:
		return "(an empty list)"
	case v.Tag != "":
		return v.Tag + " " + text
	case text == "":
		return "(empty)"
	default:
		return text
	}
}

// shortened leaves out what is far from a change.
func shortened(spans []diff.Span) []diff.Span {
	for i, span := range spans {
		switch text := span.Text; {
		case span.IsChanged:
			spans[i].Text = head(text, 4*maxRowLength)
		case len(text) <= 3*contextLength:
		case i == len(spans)-1:
			spans[i].Text = head(text, contextLength)
		case i == 0:
			spans[i].Text = tail(text, contextLength)
		default:
			spans[i].Text = head(text, contextLength) + tail(text, contextLength)[len("…"):]
		}
	}
	return spans
}

// head returns the first bytes of a text, with a mark if there are more.
func head(text string, length int) string {
	if len(text) <= length {
		return text
	}
	return strings.ToValidUTF8(text[:length], "") + "…"
}

// tail is head for the last bytes.
func tail(text string, length int) string {
	if len(text) <= length {
		return text
	}
	return "…" + strings.ToValidUTF8(text[len(text)-length:], "")
}
