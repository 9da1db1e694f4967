// Package markdown reads Markdown and MDX into a syntax tree, and writes one as text. goldmark does the CommonMark;
// this package adds tags, expressions and shortcodes, and follows remark, on which Tina is built, where the two differ.
package markdown

// Kind is the type of a Node. The values are the names of mdast, remark's tree, since errors show them.
type Kind string

// The kinds of block.
const (
	Paragraph          Kind = "paragraph"
	Heading            Kind = "heading"
	Rule               Kind = "thematicBreak"
	Quote              Kind = "blockquote"
	List               Kind = "list"
	Item               Kind = "listItem"
	Code               Kind = "code"
	Table              Kind = "table"
	Row                Kind = "tableRow"
	Cell               Kind = "tableCell"
	BlockElement       Kind = "mdxJsxFlowElement"
	Definition         Kind = "definition"
	FootnoteDefinition Kind = "footnoteDefinition"
	// Verbatim is Markdown that is written as it is. Parse never returns it.
	Verbatim Kind = "verbatim"
)

// The kinds within a block. HTML and Script may also be blocks.
const (
	Text           Kind = "text"
	Emphasis       Kind = "emphasis"
	Strong         Kind = "strong"
	Strikethrough  Kind = "delete"
	InlineCode     Kind = "inlineCode"
	Break          Kind = "break"
	Link           Kind = "link"
	Image          Kind = "image"
	LinkReference  Kind = "linkReference"
	ImageReference Kind = "imageReference"
	InlineElement  Kind = "mdxJsxTextElement"
	HTML           Kind = "html"
	// Script is JavaScript: an import, an export, or an expression in braces.
	Script Kind = "script"
)

// Node is a part of a text. Which fields count depends on its Kind.
type Node struct {
	Kind     Kind
	Children []*Node
	// Offset is where a block starts in its source.
	Offset int
	// Value is the content of text, code, HTML or a script, and an image's description.
	Value string

	URL, Title string
	Lang, Meta string
	// Level is that of a heading, and First the number that an ordered list starts with.
	Level, First int
	IsOrdered    bool
	// IsLoose says that blank lines part the children of a list or an item.
	IsLoose bool
	// Checked is nil for an item that is no task.
	Checked *bool
	// Align holds "left", "center", "right" or nothing for each column.
	Align []string

	// Tag is an element's opening tag.
	*Tag
}

// Tag is a tag of JSX, or a shortcode.
type Tag struct {
	Name       string
	Attributes []Attribute
	// Shortcode is nil for JSX.
	Shortcode *Shortcode

	isClosing, isComplete bool
	source                string
}

// Attribute has a Text, an Expression or neither. One without a Name spreads its Expression.
type Attribute struct {
	Name       string
	Text       *string
	Expression *Expression
}

// Unnamed is the Name of a shortcode's value that has none, as in {{< youtube "id" >}}.
const Unnamed = "_value"

// Shortcode is a tag with delimiters of its own, as Hugo, Markdoc and WordPress have them.
type Shortcode struct {
	Start, Name, End string
	// IsBlock lets it stand on lines of its own, and IsInline within text.
	IsBlock, IsInline bool
	HasChildren       bool
}

// Syntax says how a text is written.
type Syntax struct {
	// IsMDX gives it tags and expressions, in place of HTML and indented code.
	IsMDX      bool
	Shortcodes []*Shortcode
}
