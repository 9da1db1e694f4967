package merge

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

var yamlLanguage = &language{name: "YAML", isSound: isSoundYAML, merge: mergeOutlined("yaml", cutYAMLFile)}

var (
	yamlAnchor = regexp.MustCompile(`(?:^|[\s\[{,])&([\w-]+)`)
	yamlAlias  = regexp.MustCompile(`(?m)((?:^|[:\[,-]) *)\*([\w-]+)`)
)

func isSoundYAML(text string, sides ...string) bool {
	if len(text) <= maxParsed {
		return parsesAsYAML(text)
	}
	// The blocks of a large text are parsed alone, so its aliases are looked at here.
	if !slices.Contains(sides, text) && losesAnchor(text, sides) {
		return false
	}
	return isSoundOutline(text, sides, cutYAMLFile, func(block string) bool {
		return parsesAsYAML(block) || parsesAsYAML(yamlAlias.ReplaceAllString(block, "${1}{}"))
	})
}

// losesAnchor reports whether a text has an alias of an anchor that only a side has.
func losesAnchor(text string, sides []string) bool {
	lost := map[string]bool{}
	note := func(text string, isLost bool) {
		if strings.Contains(text, "&") {
			for _, match := range yamlAnchor.FindAllStringSubmatch(text, -1) {
				lost[match[1]] = isLost
			}
		}
	}
	for _, side := range sides {
		note(side, true)
	}
	note(text, false)
	return len(lost) > 0 && slices.ContainsFunc(yamlAlias.FindAllStringSubmatch(text, -1), func(match []string) bool { return lost[match[2]] })
}

func parsesAsYAML(text string) bool {
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var node yaml.Node
		if err := decoder.Decode(&node); err != nil || repeatsKey(&node) {
			return errors.Is(err, io.EOF)
		}
	}
}

func repeatsKey(node *yaml.Node) bool {
	if node.Kind == yaml.MappingNode {
		keys := map[string]bool{}
		for i := 0; i < len(node.Content); i += 2 {
			key := node.Content[i]
			if keys[key.Value] {
				return true
			}
			keys[key.Value] = key.Kind == yaml.ScalarNode && key.Tag != "!!merge"
		}
	}
	return slices.ContainsFunc(node.Content, repeatsKey)
}
