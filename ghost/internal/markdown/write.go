package markdown

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
)

// Style says how a tree is written. Its zero value gives the Markdown that remark writes for Tina.
type Style struct {
	IsMDX bool
	// KeepsHTML leaves < in text unescaped, and KeepsAll everything.
	KeepsHTML, KeepsAll bool
	// IsCareful gives up remark's spelling wherever that may be read as something else.
	IsCareful bool
}

// Write returns the text of some blocks, without a final newline. It fails for the kinds that have no content here.
func (s Style) Write(blocks []*Node) (string, error) {
	w := &writer{Style: s}
	written := w.blocks(blocks, true)
	return written, w.err
}

// Source returns the text of an element as Tina gives it for HTML. The text in an inline one is not escaped.
func Source(element *Node) (string, error) {
	w := &writer{Style: Style{IsMDX: true}, isForHTML: element.Kind == InlineElement}
	written := w.inline(element, 0)
	return written, w.err
}

type writer struct {
	Style
	isForHTML bool
	err       error
}

func (w *writer) blocks(blocks []*Node, isLoose bool) string {
	var out strings.Builder
	// Two lists that follow each other need different markers, or they would be one.
	isOtherMarker := false
	for i, n := range blocks {
		if i > 0 {
			previous := blocks[i-1]
			isOtherMarker = !isOtherMarker && n.Kind == List && previous.Kind == List && previous.IsOrdered == n.IsOrdered
			if out.WriteString("\n"); isLoose || w.IsCareful || n.Kind == Paragraph && previous.Kind == Paragraph {
				out.WriteString("\n")
			}
		}
		if n.Kind == List {
			out.WriteString(w.list(n, isOtherMarker))
		} else {
			out.WriteString(w.block(n))
		}
	}
	return out.String()
}

func (w *writer) block(n *Node) string {
	switch n.Kind {
	case Paragraph:
		return w.inlines(n.Children, "\n", "\n", inText)
	case Heading:
		return w.heading(n)
	case Rule:
		return "***"
	case Quote:
		return w.quote(n)
	case Code:
		return w.code(n)
	case Table:
		return w.table(n)
	case BlockElement:
		return w.blockElement(n)
	case HTML, Verbatim:
		return n.Value
	}
	w.err = cmp.Or(w.err, fmt.Errorf("a %s within a tag cannot be read", n.Kind))
	return ""
}

// indent puts a prefix before each line that is not empty.
func indent(text, prefix string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if line != "" {
			lines[i] = prefix + line
		}
	}
	return strings.Join(lines, "\n")
}

func (w *writer) quote(n *Node) string {
	lines := strings.Split(w.blocks(n.Children, true), "\n")
	for i, line := range lines {
		if lines[i] = "> " + line; line == "" {
			lines[i] = ">"
		}
	}
	return strings.Join(lines, "\n")
}

func (w *writer) heading(n *Node) string {
	if content := w.inlines(n.Children, "\n", "\n", inText); n.Level <= 2 && strings.Contains(content, "\n") {
		return content + "\n" + strings.Repeat("=-"[n.Level-1:n.Level], width(content[strings.LastIndexByte(content, '\n')+1:]))
	}
	content := w.inlines(n.Children, " ", "\n", inText|inHeading)
	if strings.HasPrefix(content, " ") {
		content = encode(' ') + content[1:]
	}
	return strings.TrimSuffix(strings.Repeat("#", n.Level)+" "+content, " ")
}

func (w *writer) list(n *Node, isOtherMarker bool) string {
	bullet, dot := "* ", ". "
	if isOtherMarker {
		bullet, dot = "- ", ") "
	}
	items := make([]string, len(n.Children))
	for i, item := range n.Children {
		marker, content := bullet, w.blocks(item.Children, item.IsLoose)
		if n.IsOrdered {
			marker = strconv.Itoa(n.First+i) + dot
		}
		if item.Checked != nil {
			content = map[bool]string{true: "[x] ", false: "[ ] "}[*item.Checked] + content
		}
		switch indented := indent(content, strings.Repeat(" ", len(marker))); {
		case content == "":
			items[i] = strings.TrimSpace(marker)
		case w.IsCareful && item.Checked == nil && item.Children[0].Kind == List:
			// On one line, three empty items would be a rule.
			items[i] = strings.TrimSpace(marker) + "\n" + indented
		default:
			items[i] = marker + strings.TrimPrefix(indented, strings.Repeat(" ", len(marker)))
		}
	}
	if n.IsLoose {
		return strings.Join(items, "\n\n")
	}
	return strings.Join(items, "\n")
}

// backticks returns the shortest run of at least so many that is longer than any in a text.
func backticks(text string, least int) string {
	run := 0
	for _, c := range []byte(text) {
		if run++; c != '`' {
			run = 0
		}
		least = max(least, run+1)
	}
	return strings.Repeat("`", least)
}

func (w *writer) code(n *Node) string {
	fence, info := backticks(n.Value, 3), w.escape(n.Lang, "`", " ", inLang)
	if n.Lang != "" && n.Meta != "" {
		info += " " + w.escape(n.Meta, " ", "\n", inMeta)
	}
	if n.Value == "" {
		return fence + info + "\n" + fence
	}
	return fence + info + "\n" + n.Value + "\n" + fence
}

// width is a text's length as JavaScript counts it, by which tables are lined up.
func width(text string) int { return len(utf16.Encode([]rune(text))) }

const (
	// maxColumnWidth keeps one long cell from making every row as long.
	maxColumnWidth = 500
	maxCells       = 100_000
)

func (w *writer) table(n *Node) string {
	var widths []int
	rows := make([][]string, len(n.Children))
	for i, row := range n.Children {
		for column, cell := range row.Children {
			rows[i] = append(rows[i], w.inlines(cell.Children, "|", "|", inText|inCell))
			if column == len(widths) {
				widths = append(widths, 0)
			}
			widths[column] = max(widths[column], min(width(rows[i][column]), maxColumnWidth))
		}
	}
	align := append(n.Align[:len(n.Align):len(n.Align)], make([]string, len(widths))...)
	if len(widths)*len(rows) > maxCells {
		w.err = cmp.Or(w.err, fmt.Errorf("a table has more than %d cells", maxCells))
		return ""
	}
	ruler := make([]string, len(widths))
	for column := range widths {
		ends := map[string][2]string{"left": {":", ""}, "center": {":", ":"}, "right": {"", ":"}}[align[column]]
		ruler[column] = ends[0] + strings.Repeat("-", max(widths[column]-len(ends[0]+ends[1]), 1)) + ends[1]
		widths[column] = len(ruler[column])
	}
	var lines []string
	for i, cells := range rows {
		cells = append(cells, make([]string, len(widths)-len(cells))...)
		for column, cell := range cells {
			room := max(widths[column]-width(cell), 0)
			left := map[string]int{"right": room, "center": (room + 1) / 2}[align[column]]
			cells[column] = strings.Repeat(" ", left) + cell + strings.Repeat(" ", room-left)
		}
		if lines = append(lines, "| "+strings.Join(cells, " | ")+" |"); i == 0 {
			lines = append(lines, "| "+strings.Join(ruler, " | ")+" |")
		}
	}
	return strings.Join(lines, "\n")
}

func (w *writer) blockElement(n *Node) string {
	opening, closing := w.tags(n)
	content := w.blocks(n.Children, true)
	switch {
	case len(n.Children) == 0:
		return opening + closing
	case n.Shortcode == nil:
		return opening + "\n" + indent(content, "  ") + "\n" + closing
	case n.Children[len(n.Children)-1].Kind == HTML && strings.HasSuffix(content, closing):
		// HTML goes on to the next blank line, and has taken the closing tag along.
		return opening + "\n" + content
	case w.IsCareful:
		return opening + "\n\n" + content + "\n\n" + closing
	}
	return opening + "\n" + content + "\n" + closing
}

// tags returns the tags of an element. The closing one is empty if the other is complete.
func (w *writer) tags(n *Node) (opening, closing string) {
	attributes := ""
	for _, attribute := range n.Attributes {
		attributes += " " + w.attribute(attribute, n.Shortcode != nil)
	}
	if code := n.Shortcode; code != nil {
		if code.HasChildren {
			closing = code.Start + " /" + code.Name + " " + code.End
		}
		return code.Start + " " + code.Name + attributes + " " + code.End, closing
	}
	end := " "
	if n.Kind == BlockElement && strings.Contains(attributes, "\n") {
		attributes, end = "", ""
		for _, attribute := range n.Attributes {
			attributes += "\n" + indent(w.attribute(attribute, false), "  ")
		}
		attributes += "\n"
	}
	if len(n.Children) == 0 && n.Name != "" {
		return "<" + n.Name + attributes + end + "/>", ""
	}
	return "<" + n.Name + attributes + ">", "</" + n.Name + ">"
}

func (w *writer) attribute(a Attribute, isOfShortcode bool) string {
	name := a.Name + "="
	if a.Name == "" || a.Name == Unnamed && isOfShortcode {
		name = ""
	}
	switch {
	case a.Expression != nil:
		return name + "{" + a.Expression.Source + "}"
	case a.Text == nil:
		return a.Name
	}
	var value strings.Builder
	for _, r := range *a.Text {
		if r == '"' || w.IsCareful && strings.ContainsRune("&|\n\r", r) {
			value.WriteString(encode(r))
		} else {
			value.WriteRune(r)
		}
	}
	return name + `"` + value.String() + `"`
}
