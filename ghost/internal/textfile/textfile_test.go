package textfile

import (
	"bytes"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func FuzzDecode(f *testing.F) {
	f.Add("a = 'é😀'\n")
	f.Add("\xff\xfe\x00")
	f.Fuzz(func(t *testing.T, text string) {
		if plain, err := Decode([]byte(text)); err == nil && bytes.IndexByte(plain, '\r') >= 0 {
			t.Fatalf("%q kept a carriage return", text)
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			return
		}
		for _, wide := range []encoding.Encoding{
			unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		} {
			saved, err := wide.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", "\r\n")))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode(saved); err != nil || string(got) != text {
				t.Fatalf("%v: got %q, %v; want %q", wide, got, err, text)
			}
		}
	})
}
