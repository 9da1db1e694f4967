package model

import (
	"bytes"
	"testing"
)

func TestPointee(t *testing.T) {
	blob := BlobOf([]byte("an image"))
	pointer := PointerTo(blob)
	for name, c := range map[string]struct {
		text []byte
		want Blob
	}{
		"as committed":   {pointer, blob},
		"with CRLF":      {bytes.ReplaceAll(pointer, []byte("\n"), []byte("\r\n")), blob},
		"quoted in text": {append([]byte("A pointer looks like this:\n"), pointer...), Blob{}},
		"with more text": {append(PointerTo(blob), "and so on\n"...), Blob{}},
		"cut off":        {pointer[:80], Blob{}},
	} {
		if got := Pointee(c.text); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func FuzzPointee(f *testing.F) {
	f.Add(PointerTo(BlobOf(nil)))
	f.Fuzz(func(t *testing.T, text []byte) {
		if blob := Pointee(text); blob.Exists() && Pointee(PointerTo(blob)) != blob {
			t.Errorf("%q names %v, whose own pointer does not", text, blob)
		}
	})
}
