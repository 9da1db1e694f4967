package markdown

import (
	"regexp"
	"strings"

	"github.com/yuin/goldmark/ast"
	extended "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

// tableFinder turns the end of a paragraph into a table. goldmark's own drops the cells of a row that is too long.
type tableFinder struct{ *parse }

var rulerCell = regexp.MustCompile(`^:?-+:?$`)

func (f tableFinder) Transform(paragraph *ast.Paragraph, _ text.Reader, _ parser.Context) {
	lines := paragraph.Lines()
	for i := 1; i < lines.Len(); i++ {
		align := f.ruler(lines.At(i))
		if align == nil || len(f.cells(lines.At(i-1))) != len(align) {
			continue
		}
		table := &ownTable{align: align}
		table.SetPos(lines.At(i - 1).Start)
		for _, line := range append([]text.Segment{lines.At(i - 1)}, lines.Sliced(i+1, lines.Len())...) {
			row := extended.NewTableRow(nil)
			for _, content := range f.cells(line) {
				f.spend(10 * workPerByte)
				cell := extended.NewTableCell()
				cell.Lines().Append(content)
				row.AppendChild(row, cell)
			}
			table.AppendChild(table, row)
		}
		parent := paragraph.Parent()
		parent.InsertAfter(parent, paragraph, table)
		if lines.SetSliced(0, i-1); i == 1 {
			parent.RemoveChild(parent, paragraph)
		}
		return
	}
}

type ownTable struct {
	ownBlock
	align []string
}

// ruler returns how the line under a table's head aligns each column, or nil for any other line.
func (f tableFinder) ruler(line text.Segment) (align []string) {
	if whole := f.source[line.Start:line.Stop]; strings.Trim(whole, "|:- \t\n") != "" || !strings.ContainsAny(whole, "|:") {
		return nil
	}
	for _, cell := range f.cells(line) {
		rule := f.slice(cell)
		if !rulerCell.MatchString(rule) {
			return nil
		}
		ends := [2]bool{rule[0] == ':', rule[len(rule)-1] == ':'}
		align = append(align, map[[2]bool]string{{true, false}: "left", {true, true}: "center", {false, true}: "right"}[ends])
	}
	return align
}

// cells parts a line at its bars. Those at its ends are optional.
func (f tableFinder) cells(line text.Segment) (cells []text.Segment) {
	add := func(start, stop int, isOptional bool) {
		content := strings.TrimLeft(f.source[start:stop], " \t\n")
		start = stop - len(content)
		if content = strings.TrimRight(content, " \t\n"); content != "" || !isOptional {
			cells = append(cells, text.NewSegment(start, start+len(content)))
		}
	}
	start := line.Start
	for at := line.Start; at < line.Stop; at++ {
		switch f.source[at] {
		case '\\':
			at++
		case '|':
			add(start, at, start == line.Start)
			start = at + 1
		}
	}
	add(start, line.Stop, true)
	return cells
}
