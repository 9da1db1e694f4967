package rename

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

type tree map[string]string

func (t tree) content(path string) model.Content {
	text, exists := t[path]
	if !exists {
		return model.Content{}
	}
	return model.Content{Blob: model.BlobOf([]byte(text)), Read: func() ([]byte, error) { return []byte(text), nil }}
}

func (t tree) since(base tree) Side {
	side := Side{Changes: map[string]Change{}, HasFolder: func(dir string) bool {
		for path := range t {
			if strings.HasPrefix(path, dir+"/") {
				return true
			}
		}
		return false
	}}
	for _, paths := range []tree{t, base} {
		for path := range paths {
			if change := (Change{base.content(path), t.content(path)}); change.Old.Blob != change.New.Blob {
				side.Changes[path] = change
			}
		}
	}
	return side
}

func TestPlan(t *testing.T) {
	const (
		a, b            = "one\ntwo\nthree\nfour\nfive\n", "red\ngreen\nblue\nblack\nwhite\n"
		aEdited, aOther = "ONE\ntwo\nthree\nfour\nfive\n", "one\ntwo\nthree\nfour\nFIVE\n"
	)
	for name, c := range map[string]struct {
		base, ours, theirs tree
		want               []string
	}{
		"renamed here, edited there":  {tree{"a": a}, tree{"x": a}, tree{"a": aEdited}, []string{"a x a -> x"}},
		"edited here, renamed there":  {tree{"a": a}, tree{"a": aEdited}, tree{"x": aOther}, []string{"a a x -> x"}},
		"with other line ends":        {tree{"a": a}, tree{"x": strings.ReplaceAll(a, "\n", "\r\n")}, tree{"a": aEdited}, []string{"a x a -> x"}},
		"renamed alike":               {tree{"a": a}, tree{"x": aOther}, tree{"x": aEdited}, []string{"a x x -> x"}},
		"renamed apart":               {tree{"a": a}, tree{"x": a}, tree{"y": a}, []string{"a x y -> x, conflict"}},
		"renamed and deleted":         {tree{"a": a}, tree{}, tree{"y": a}, []string{"a  y -> , conflict"}},
		"untouched by the other side": {tree{"a": a, "b": b}, tree{"x": a, "b": b}, tree{"a": a}, nil},
		"replaced by another file":    {tree{"a": a}, tree{"x": b}, tree{"a": aEdited}, nil},
		"onto a new file":             {tree{"a": a}, tree{"x": a}, tree{"a": aEdited, "x": b}, nil},
		"an empty file":               {tree{"a": ""}, tree{"x": ""}, tree{"a": a}, nil},
		"equal files keep names":      {tree{"d/a": a, "d/b": a}, tree{"e/b": a, "f/a": a}, tree{"d/a": aEdited, "d/b": a}, []string{"d/a f/a d/a -> f/a"}},
		"a folder here":               {tree{"d/s/a": a}, tree{"e/s/a": a}, tree{"d/s/a": a, "d/n/b": b}, []string{"  d/n/b -> e/n/b"}},
		"a folder there":              {tree{"d/a": a}, tree{"d/a": a, "d/b": b}, tree{"e/a": aEdited}, []string{" d/b  -> e/b"}},
		"into a renamed folder":       {tree{"d/a": a, "b": b}, tree{"e/a": a, "b": b}, tree{"d/a": a, "d/b": b}, []string{"  d/b -> e/b"}},
		"a folder that stays":         {tree{"d/a": a, "d/k": "k"}, tree{"e/a": a, "d/k": "k"}, tree{"d/a": a, "d/k": "k", "d/b": b}, nil},
		"a folder that is split":      {tree{"d/a": a, "d/b": b}, tree{"e/a": a, "f/b": b}, tree{"d/a": a, "d/b": b, "d/n": "n"}, nil},
	} {
		var got []string
		for _, m := range Plan(c.ours.since(c.base), c.theirs.since(c.base), merge.Fail, func(string) bool { return true }) {
			line := fmt.Sprintf("%s %s %s -> %s", m.Base.Path, m.Ours.Path, m.Theirs.Path, m.To)
			if m.Conflict != nil {
				line += ", conflict"
			}
			got = append(got, line)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
