package tina

import (
	"strings"
	"testing"
)

func TestAFaultySchemaIsRefusedWithItsCause(t *testing.T) {
	for field, cause := range map[string]string{
		`{"name":"a-b","type":"string"}`: "nameOverride", `{"name":"a","type":"text"}`: "unknown type", `null`: "null",
		`{"name":"a","type":"reference","collections":["none"]}`: "not all collections", `{"name":"a","type":"object"}`: "without fields",
	} {
		if _, err := Parse([]byte(`{"collections":[{"name":"c","path":"c","fields":[` + field + `]}]}`)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want a word of %q", field, err, cause)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`{"schema":{"collections":[{"name":"c","format":"json","templates":[{"name":"t","fields":[{"name":"r","type":"reference","collections":["c"]}]}]}]}}`,
		`{"_template":"t","r":"a.json"}`)
	f.Fuzz(func(t *testing.T, schema, file string) {
		if s, err := Parse([]byte(schema)); err == nil && s.SDL() != "" {
			if r := s.Read(s.Collections[0], []byte(file)); r.Values == nil && len(r.Faults) == 0 {
				t.Error("a file is no document, and nothing says why")
			}
		}
	})
}

func TestAnEditedElementKeepsItsUnknownKeysWhenItsListGrows(t *testing.T) {
	s, err := Parse([]byte(`{"collections":[{"name":"c","format":"json","fields":[{"name":"l","type":"object","list":true,
		"fields":[{"name":"id","type":"string"},{"name":"text","type":"string"}]}]}]}`))
	if err != nil {
		t.Fatal(err)
	}
	doc := s.Read(s.Collections[0], []byte(`{"l":[{"id":"a","text":"old","own":true}]}`)).Document
	err = s.Collections[0].Update(&doc, Values{"l": []any{Values{"id": "b"}, Values{"id": "a", "text": "new"}}}, nil)
	if items := doc.Data.Get("l").Items; err != nil || items[0].Get("own") != nil || items[1].Get("own") == nil || items[1].Get("text").Text != "new" {
		t.Errorf("the elements have the keys %v and %v: %v", items[0].Keys, items[1].Keys, err)
	}
}
