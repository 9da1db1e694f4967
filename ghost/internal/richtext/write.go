package richtext

import (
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
	if err := restoreURLs(tree, was); err != nil {
		return "", err
	}
	kept := sourcesOf(was, strings.ReplaceAll(old, "\r\n", "\n"))
	margin := old[:len(old)-len(strings.TrimLeft(old, "\n"))]
	// Tina's spelling gets some texts wrong, and old text may read differently among new neighbours.
	attempts := []attempt{{kept: kept}, {kept: kept, isCareful: true}, {isCareful: true}}
	// What the old text left unescaped may mean something to another reader, as $a_1$ and [!NOTE] do.
	if b := newBuilder(f, false); strings.Count(b.text(b.blocks(was.Children)), `\`) > strings.Count(old, `\`) {
		attempts = slices.Insert(attempts, 0, attempt{kept: kept, isBare: true})
	}
	var source string
	for _, each := range attempts {
		if source, err = c.write(f, tree, each); err == nil {
			return margin + source, nil
		}
	}
	return "", err
}

// attempt is one way to write a tree.
type attempt struct {
	// kept holds old texts for its blocks.
	kept              map[string][]string
	isCareful, isBare bool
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

func (c *Converter) write(f *tina.Field, tree *Node, how attempt) (string, error) {
	b, kept := newBuilder(f, how.isCareful), how.kept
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
	b.style.KeepsAll = b.style.KeepsAll || how.isBare
	source := b.text(blocks)
	if b.err != nil {
		return "", b.err
	}
	result := c.read(f, source)
	if err := result.fault(); err != nil {
		return "", fmt.Errorf("as Markdown, the tree could not be read again: %w", err)
	}
	// A field that skips escaping asks for its text to be read as markup.
	if b.hasUnescaped && !how.isBare {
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
