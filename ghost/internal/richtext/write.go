package richtext

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// Write returns the source for a tree that a client has sent in place of an old source. The blocks that it has not
// changed keep their text. It fails unless the result reads as that tree.
func (c *Converter) Write(f *tina.Field, old string, sent any) (string, error) {
	tree, err := decode(sent)
	if err != nil {
		return "", err
	}
	mapImages(tree, f, c.StoredImage)
	if tree.isInvalid() {
		return tree.Children[0].Value, nil
	}
	was := c.read(f, old)
	if slices.Equal(exactly.blocks(tree.Children), exactly.blocks(was.Children)) {
		return old, nil
	}
	restoreURLs(tree, was)
	kept := sourcesOf(was, strings.ReplaceAll(old, "\r\n", "\n"))
	margin := old[:len(old)-len(strings.TrimLeft(old, "\n"))]
	// Tina's own spelling comes first. It gets some texts wrong, and old text may read differently among new neighbours.
	var source string
	for _, attempt := range []struct {
		kept      map[string][]string
		isCareful bool
	}{{kept, false}, {kept, true}, {nil, true}} {
		if source, err = c.write(f, tree, attempt.kept, attempt.isCareful); err == nil {
			return margin + source, nil
		}
	}
	return "", err
}

// Tree returns what a file stores for a field that keeps a tree as JSON.
func (c *Converter) Tree(f *tina.Field, sent any) (any, error) {
	if source, isText := sent.(string); isText {
		tree := c.read(f, source)
		return tree.Plain(), tree.fault()
	}
	if plain, _ := sent.(tina.Values); plain == nil || plain["type"] != typeRoot {
		return nil, errNoTree
	}
	return sent, nil
}

// sourcesOf returns the texts of a tree's blocks, by what they mean.
func sourcesOf(tree *Node, source string) map[string][]string {
	sources := map[string][]string{}
	end := len(source)
	for _, block := range slices.Backward(tree.Children) {
		start := strings.LastIndexByte(source[:min(max(block.offset, 0), end)], '\n') + 1
		key := exactly.key(block)
		sources[key], end = append(sources[key], strings.TrimRight(source[start:end], " \t\n")), start
	}
	for _, texts := range sources {
		slices.Reverse(texts)
	}
	return sources
}

// restoreURLs gives links and images the addresses that they had in the source, where clients only saw a safe spelling.
func restoreURLs(tree, was *Node) {
	written := map[[3]string]string{}
	key := func(n *Node) [3]string {
		if answered := safeURL(n.url); answered != "" {
			return [3]string{n.Type, answered}
		}
		return [3]string{n.Type, "", plainText([]*Node{n})}
	}
	eachLink(was, func(n *Node) { written[key(n)] = n.url })
	eachLink(tree, func(n *Node) {
		if n.url == safeURL(n.url) {
			n.url = cmp.Or(written[key(n)], n.url)
		}
	})
}

func eachLink(n *Node, visit func(*Node)) {
	if n.Type == typeLink || n.Type == typeImage {
		visit(n)
	}
	for _, child := range n.Children {
		eachLink(child, visit)
	}
	if n.isComponent() {
		mapTrees(n.props, func(tree *Node) any { eachLink(tree, visit); return nil })
	}
}

func (c *Converter) write(f *tina.Field, tree *Node, kept map[string][]string, isCareful bool) (string, error) {
	b := newBuilder(f, isCareful)
	var blocks []*markdown.Node
	used := map[string]int{}
	for _, n := range tree.Children {
		if key := exactly.key(n); used[key] < len(kept[key]) {
			blocks = append(blocks, &markdown.Node{Kind: markdown.Verbatim, Value: kept[key][used[key]]})
			used[key]++
		} else {
			blocks = append(blocks, b.block(n)...)
		}
	}
	source := b.text(blocks)
	if b.err != nil {
		return "", b.err
	}
	result := c.read(f, source)
	if err := result.fault(); err != nil {
		return "", fmt.Errorf("as Markdown, the tree could not be read again: %w", err)
	}
	// A field that skips escaping asks for its text to be read as markup.
	if f.Parser.SkipEscaping != "" && !f.IsMDX() && b.hasUnescaped {
		return source, nil
	}
	return source, compare(f, tree, result)
}

// compare names the first block that a tree would lose or change.
func compare(f *tina.Field, tree, result *Node) error {
	how := meaning{joinsQuotes: !f.IsMDX()}
	wanted, got := how.blocks(tree.Children), how.blocks(result.Children)
	if slices.Equal(wanted, got) {
		return nil
	}
	for i, n := range tree.Children {
		own := how.blocks(tree.Children[i : i+1])
		if len(own) > len(got) || !slices.Equal(own, got[:len(own)]) {
			return fmt.Errorf("block %d of the tree (%s %.40q) cannot be written as Markdown that reads the same", i+1, n.Type, plainText(tree.Children[i:i+1]))
		}
		got = got[len(own):]
	}
	return errors.New("the tree cannot be written as Markdown that reads the same")
}

// Meaning returns a text that is equal for two values that say the same, and empty for one that says nothing. Each may be
// a source or a tree.
func (c *Converter) Meaning(f *tina.Field, value any) string {
	tree, err := decode(value)
	if source, isText := value.(string); isText {
		tree = c.read(f, source)
	} else if err != nil {
		return fmt.Sprint(value)
	} else {
		mapImages(tree, f, c.StoredImage)
	}
	return strings.Join(exactly.blocks(tree.Children), "")
}
