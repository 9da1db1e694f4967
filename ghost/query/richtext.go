package query

import (
	"reflect"

	"github.com/ghostfs/ghostfs/ghost/internal/graphql"
	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/richtext"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// The index holds rich text as its source, so only a request that asks for it has it parsed.

// workPerUnit lets one request parse ten texts that are each at the limit.
const workPerUnit = 10 * markdown.MaxWork / graphql.MaxCost

// convert calls fn with a Converter, and counts its work.
func (r *resolver) convert(fn func(*richtext.Converter)) error {
	if r.Abort != nil {
		return r.Abort
	}
	c := &richtext.Converter{}
	if r.declared.MediaURL != "" {
		c.ImageURL, c.StoredImage = r.imageURL, r.StoredImage
	}
	fn(c)
	return r.Spend(c.Work / workPerUnit)
}

// richText returns the answer for one value, which may be missing.
func (r *resolver) richText(f *tina.Field, value any) (answer any, err error) {
	source, isSource := value.(string)
	switch {
	case !isSource && value != nil:
		return richtext.Stored(value), nil
	case !r.declared.HasTrees || value == nil && f.List:
		return value, nil
	}
	err = r.convert(func(c *richtext.Converter) { answer = c.Read(f, source).Plain() })
	return answer, err
}

// StoredText is that of tina.Conversions.
func (r *resolver) StoredText(f *tina.Field, old, sent any) (stored any, err error) {
	source, isSource := old.(string)
	_, isSentSource := sent.(string)
	keepsTree := f.Parser.Type == tina.SlateJSON && !f.IsBody
	if isSentSource && !keepsTree {
		return sent, nil
	}
	abort := r.convert(func(c *richtext.Converter) {
		if keepsTree {
			stored, err = c.Tree(f, sent)
		} else {
			stored, err = c.Write(f, source, sent)
		}
	})
	switch {
	case abort != nil:
		return nil, abort
	case err != nil:
		return nil, err
	case old == nil && r.Meaning(f, sent) == "", !isSource && reflect.DeepEqual(richtext.Stored(old), sent):
		return old, nil
	}
	return stored, nil
}

// Meaning is that of tina.Conversions.
func (r *resolver) Meaning(f *tina.Field, value any) (meaning string) {
	_ = r.convert(func(c *richtext.Converter) { meaning = c.Meaning(f, value) }) // too much work ends the request
	return meaning
}
