package markdown

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

// The types of Expression whose content is known. These and all others have the names that ESTree gives them.
const (
	Literal  = "Literal"
	Array    = "ArrayExpression"
	Object   = "ObjectExpression"
	Fragment = "JSXFragment"
)

// Expression is some JavaScript. What is not data is only skipped, and not checked.
type Expression struct {
	// Type is empty if there is nothing but comments.
	Type string
	// Source is set for the outermost only.
	Source string
	// Value is a Literal's string, float64, bool or nil, and the text within a Fragment.
	Value any
	// Items holds an Array's elements, or an Object's values in the order of its Keys.
	Items, Keys []*Expression
}

// Identifier is the Type of a name. Its Value is that.
const Identifier = "Identifier"

// braced reads what follows an opening brace, and the closing one.
func (s *scanner) braced() *Expression {
	start := s.at
	e := s.expression()
	for s.take(",") {
		s.expression()
		e.Type = "SequenceExpression"
	}
	if !s.take("}") {
		s.unexpected("the } that ends an expression (in MDX, write \\{ for the sign)")
	}
	if s.depth == 0 {
		e.Source = s.unindented(s.text[start : s.at-1])
	}
	return e
}

// unindented takes from the lines after the first what remark counts as the indentation of their tag.
func (s *scanner) unindented(source string) string {
	return lineIndent.ReplaceAllStringFunc(source, func(indent string) string { return "\n" + indent[min(len(indent), 1+s.column+3):] })
}

func (s *scanner) skipComments() {
	for s.skipSpace(); s.sees("//") || s.sees("/*"); s.skipSpace() {
		end := "\n"
		if s.sees("/*") {
			end = "*/"
		}
		_, rest, _ := strings.Cut(s.rest()[2:], end)
		s.at = len(s.text) - len(rest)
	}
}

func (s *scanner) atExpressionEnd() bool {
	s.skipComments()
	return s.rest() == "" || strings.ContainsAny(s.rest()[:1], ",)]}")
}

// operations names an expression by what follows its first operand. The first that applies counts.
var operations = [][2]string{
	{"=>", "ArrowFunctionExpression"}, {"&&", "LogicalExpression"}, {"||", "LogicalExpression"}, {"??", "LogicalExpression"},
	{"?.", "ChainExpression"}, {"?", "ConditionalExpression"}, {"(", "CallExpression"}, {".", "MemberExpression"}, {"[", "MemberExpression"},
	{"", "BinaryExpression"},
}

// expression reads up to a comma or a closing bracket.
func (s *scanner) expression() *Expression {
	s.depth++
	defer func() { s.depth-- }()
	limitDepth(s.depth)
	if s.atExpressionEnd() {
		return &Expression{}
	}
	e := s.operand()
	if s.atExpressionEnd() {
		return e
	}
	for _, operation := range operations {
		if e.Type != unary && s.sees(operation[0]) {
			e = &Expression{Type: operation[1]}
			break
		}
	}
	for isAfterOperand := e.Type != unary; !s.atExpressionEnd(); {
		if isAfterOperand && s.take("<") {
			isAfterOperand = false
		} else {
			isAfterOperand = s.operand().Type != unary
		}
	}
	return e
}

const unary = "UnaryExpression"

var number = regexp.MustCompile(`^(?:0[xXoObB][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)`)

// operand reads one value, or else one sign, which counts as unary.
func (s *scanner) operand() *Expression {
	if digits := number.FindString(s.rest()[:min(len(s.rest()), 400)]); digits != "" {
		s.at += len(digits)
		value, _ := strconv.ParseFloat(digits, 64) // which leaves the other bases to ParseInt
		if whole, err := strconv.ParseInt(digits, 0, 64); err == nil && value == 0 {
			value = float64(whole)
		}
		return &Expression{Type: Literal, Value: min(value, math.MaxFloat64)}
	}
	switch name := s.word(""); {
	case name == "true" || name == "false":
		return &Expression{Type: Literal, Value: name == "true"}
	case name == "null":
		return &Expression{Type: Literal}
	case name != "":
		return &Expression{Type: Identifier, Value: name}
	case s.sees(`"`) || s.sees("'"):
		return &Expression{Type: Literal, Value: s.stringLiteral()}
	case s.take("`"):
		return s.template()
	case s.take("["):
		return &Expression{Type: Array, Items: s.list("]")}
	case s.take("("):
		if items := s.list(")"); len(items) == 1 {
			return items[0]
		}
		return &Expression{Type: "SequenceExpression"}
	case s.take("{"):
		return s.object()
	case s.sees("<"):
		return s.element()
	}
	s.at++
	return &Expression{Type: unary}
}

func (s *scanner) list(end string) (items []*Expression) {
	for s.skipComments(); !s.take(end); s.skipComments() {
		if items = append(items, s.expression()); !s.take(",") && !s.sees(end) {
			s.unexpected("a comma or " + end)
		}
	}
	return items
}

func (s *scanner) object() *Expression {
	s.depth++
	defer func() { s.depth-- }()
	limitDepth(s.depth)
	object := &Expression{Type: Object}
	for s.skipComments(); !s.take("}"); s.skipComments() {
		if s.atExpressionEnd() {
			s.unexpected("a key or }")
		}
		key := s.operand()
		s.skipComments()
		s.take(":")
		object.Keys, object.Items = append(object.Keys, key), append(object.Items, s.expression())
		s.take(",")
	}
	return object
}

func (s *scanner) template() *Expression {
	for !s.take("`") {
		switch {
		case s.rest() == "":
			s.unexpected("a closing `")
		case s.take("${"):
			s.braced()
		case s.take("\\`") || s.take(`\\`) || s.take(`\$`):
		default:
			s.at++
		}
	}
	return &Expression{Type: "TemplateLiteral"}
}

// element reads JSX within JavaScript, where quotes are text.
func (s *scanner) element() *Expression {
	tag := s.jsxTag()
	if tag == nil {
		return &Expression{Type: unary}
	}
	start, end, open := s.at, s.at, []*Tag{tag}
	for len(open) > 0 && !tag.isComplete {
		s.at += max(strings.IndexAny(s.rest(), "<>{}"), 0)
		if end = s.at; s.take("{") {
			s.braced()
			continue
		}
		switch next, name := s.jsxTag(), open[len(open)-1].Name; {
		case next == nil || next.isClosing && next.Name != name:
			s.at = end
			s.unexpected("text without <, > and }, or </" + name + ">,")
		case next.isClosing:
			open = open[:len(open)-1]
		case !next.isComplete:
			open = append(open, next)
		}
	}
	if tag.Name != "" {
		return &Expression{Type: "JSXElement"}
	}
	return &Expression{Type: Fragment, Value: s.unindented(s.text[start:end])}
}

var (
	stringEscape  = regexp.MustCompile(`(?s)(?:\\u[\da-fA-F]{4})+|\\u\{[\da-fA-F]{1,6}\}|\\x[\da-fA-F]{2}|\\.`)
	simpleEscapes = map[string]string{"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f", "v": "\v", "0": "\x00", "\n": ""}
)

func (s *scanner) stringLiteral() string {
	quote, start := s.rest()[:1], s.at+1
	for s.at++; !s.take(quote); s.at++ {
		if isEscaped := s.take(`\`); s.rest() == "" || !isEscaped && s.sees("\n") {
			s.unexpected("a closing " + quote)
		}
	}
	return stringEscape.ReplaceAllStringFunc(s.text[start:s.at-1], func(escape string) string {
		if meaning, isSimple := simpleEscapes[escape[1:]]; isSimple {
			return meaning
		}
		if len(escape) == 2 || escape[1] != 'u' && escape[1] != 'x' {
			return escape[1:]
		}
		var units []uint16
		for digits := range strings.SplitSeq(strings.Trim(escape[2:], "{}"), `\u`) {
			code, _ := strconv.ParseUint(digits, 16, 24) // the pattern has matched
			if code > math.MaxUint16 {
				return string(rune(code))
			}
			units = append(units, uint16(code))
		}
		return string(utf16.Decode(units))
	})
}
