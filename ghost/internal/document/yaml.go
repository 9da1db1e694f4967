package document

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
)

type yamlLanguage struct{}

type yamlParser struct {
	*source
	// aliased counts the values that aliases have added, and aliases is how many are being expanded.
	aliased, aliases int
	// alias is the outermost of them.
	alias *yaml.Node
	// nodes is filled only for a rewrite, and not within aliases.
	nodes map[*yaml.Node]*Value
}

func (yamlLanguage) parse(src *source) (*Value, error) {
	var root *yaml.Node
	text, hasStandIns := forLibrary(src.text)
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var file yaml.Node
		if err := decoder.Decode(&file); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, yamlFault(src, text, err)
		}
		if node := file.Content[0]; node.Tag == "!!null" && node.Value == "" {
			continue
		}
		if root != nil {
			return nil, &Fault{file.Line + src.firstLine - 1, "a second YAML document starts here; keep one in each file"}
		}
		root = file.Content[0]
	}
	if root == nil {
		return &Value{Kind: Object, Line: 1}, nil
	}
	if hasStandIns {
		restore(root)
	}
	p := yamlParser{source: src}
	if src.spans != nil {
		p.nodes = map[*yaml.Node]*Value{}
	}
	v, err := p.value(root, 0)
	if err == nil && src.spans != nil {
		locateYAML(src, p.nodes, root)
	}
	return v, err
}

var (
	yamlMessage   = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

func yamlFault(src *source, text string, err error) error {
	match := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(match[1])
	cause := match[2]
	if strings.Contains(cause, "exceeded max depth") {
		return &Fault{max(line, 1) + src.firstLine - 1, errTooDeep.Error()}
	}
	if anchor := unknownAnchor.FindStringSubmatch(cause); anchor != nil {
		return src.fault(max(0, strings.Index(src.text, "*"+anchor[1])), errors.New(cause))
	}
	// The library names the line where the enclosing block starts, or none. The fault is on the first line with
	// which the text fails in the same way.
	lines := strings.SplitAfter(strings.TrimRight(text, "\n"), "\n")
	low, high := min(max(line, 1), len(lines)), len(lines)
	for low < high && len(src.text) < 1<<20 {
		middle := (low + high) / 2
		if again := yaml.Unmarshal([]byte(strings.Join(lines[:middle], "")), new(yaml.Node)); again != nil && again.Error() == err.Error() {
			high = middle
		} else {
			low = middle + 1
		}
	}
	if strings.HasPrefix(cause, "mapping values are not allowed") {
		cause = "a colon is out of place; check the indentation, or put the text in quotes"
	}
	return &Fault{low + src.firstLine - 1, cause}
}

func (p *yamlParser) refuse(node *yaml.Node, cause error) error {
	if p.aliases > 0 {
		node = p.alias
	}
	return &Fault{node.Line + p.firstLine - 1, cause.Error()}
}

func (p *yamlParser) value(node *yaml.Node, depth int) (v *Value, err error) {
	if p.aliases > 0 {
		if p.aliased++; p.aliased > maxValues {
			return nil, p.refuse(node, errors.New("aliases expand to more than 1,000,000 values"))
		}
	}
	switch {
	case node.Kind == yaml.ScalarNode:
		v = yamlScalar(node)
	case node.Kind == yaml.AliasNode:
		if p.aliases++; p.aliases == 1 {
			p.alias = node
		}
		v, err = p.value(node.Alias, depth)
		p.aliases--
	case depth >= maxDepth:
		err = p.refuse(node, errTooDeep)
	case node.Kind == yaml.MappingNode:
		v, err = p.object(node, depth+1)
	default:
		v = &Value{Kind: List, Items: make([]*Value, len(node.Content))}
		for i := 0; i < len(v.Items) && err == nil; i++ {
			v.Items[i], err = p.value(node.Content[i], depth+1)
		}
	}
	if err != nil {
		return nil, err
	}
	if node.Style&yaml.TaggedStyle != 0 && !slices.Contains(plainTags, node.ShortTag()) {
		v.Tag = node.Tag
	}
	if v.Line = node.Line + p.firstLine - 1; p.nodes != nil && p.aliases == 0 {
		p.nodes[node] = v
	}
	return v, nil
}

func (p *yamlParser) object(node *yaml.Node, depth int) (*Value, error) {
	v := &Value{Kind: Object}
	var index keyIndex
	var merged []*Value
	for i := 0; i < len(node.Content); i += 2 {
		key := node.Content[i]
		name := key
		if key.Kind == yaml.AliasNode {
			name = key.Alias
		}
		if name.Kind != yaml.ScalarNode {
			return nil, p.refuse(key, errors.New("a key must be text; put a value that starts with { or [ in quotes"))
		}
		item, err := p.value(node.Content[i+1], depth)
		if err != nil {
			return nil, err
		}
		switch item.Line = key.Line + p.firstLine - 1; {
		case key.Tag == "!!merge":
			objects := []*Value{item}
			if item.Kind == List {
				objects = item.Items
			}
			for _, object := range objects {
				if object.Kind != Object {
					return nil, p.refuse(key, errors.New("<< can only merge objects"))
				}
			}
			merged = append(merged, objects...)
		case index.find(v, name.Value) >= 0:
			return nil, p.refuse(key, duplicateKey(name.Value))
		default:
			v.add(name.Value, item)
		}
	}
	for _, object := range merged {
		for i, key := range object.Keys {
			if index.find(v, key) < 0 {
				// A copy has no span, so an edit overrides the key instead of changing its origin.
				item := *object.Items[i]
				v.add(key, &item)
			}
		}
	}
	return v, nil
}

// plainTags only say what the value itself does.
var plainTags = []string{"!", "!!str", "!!int", "!!float", "!!bool", "!!null", "!!seq", "!!map", "!!timestamp"}

func yamlScalar(node *yaml.Node) *Value {
	switch node.ShortTag() {
	case "!!null":
		return &Value{}
	case "!!bool":
		return &Value{Kind: Bool, Text: node.Value, Bool: strings.EqualFold(node.Value, "true")}
	case "!!int", "!!float":
		// Read as YAML 1.2 does: a leading zero does not make a number octal.
		number, err := strconv.ParseFloat(node.Value, 64)
		if err == nil || node.Decode(&number) == nil {
			return numberValue(node.Value, number)
		}
	}
	return &Value{Kind: String, Text: node.Value, IsDate: node.Style == 0 && yamlDate.MatchString(node.Value)}
}
