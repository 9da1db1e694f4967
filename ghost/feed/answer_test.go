package feed

import (
	"io/fs"
	"strings"
	"testing"
)

func FuzzReadAnswer(f *testing.F) {
	f.Add(`{"path":"a/b","category":"files","status":"published"}
{"path":"g","category":"$acm","value":"1"}
{"path":"l","category":"$latest","commit":"c"}`)
	f.Fuzz(func(t *testing.T, text string) {
		a, err := readAnswer(strings.NewReader(text))
		if err != nil {
			return
		}
		for _, file := range a.files {
			if !fs.ValidPath(file.Path) || file.Size < 0 || a.latest.Commit == "" {
				t.Fatalf("took %+v", file)
			}
		}
	})
}
