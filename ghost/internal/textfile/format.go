package textfile

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// Format is how a text was saved. Equal formats compare equal.
type Format struct {
	wide encoding.Encoding
	bom  bool
	// lineEnd is CRLF or CR if all lines end so, and otherwise empty.
	lineEnd string
}

// Open returns a text without its format, and that format, which Save turns back into the very same bytes.
// It reports false if there is no such pair. Mixed line ends stay in the text.
func Open(data []byte) (text []byte, format Format, ok bool) {
	text = data
	if format.wide, _ = detect(data); format.wide != nil {
		var err error
		if text, err = format.wide.NewDecoder().Bytes(data); err != nil {
			return nil, format, false
		}
	}
	// Without a mark, wide text is a guess, which many binary files would pass.
	if text, format.bom = bytes.CutPrefix(text, utf8BOM); format.wide != nil && !format.bom {
		text, format.wide = data, nil
	}
	switch lines := bytes.Count(text, []byte("\n")); {
	case lines > 0 && lines == bytes.Count(text, []byte("\r\n")):
		format.lineEnd = "\r\n"
	case lines == 0 && bytes.IndexByte(text, '\r') >= 0:
		format.lineEnd = "\r"
	}
	if format.lineEnd != "" {
		text = bytes.ReplaceAll(text, []byte(format.lineEnd), []byte("\n"))
	}
	again, ok := format.Save(text)
	return text, format, ok && bytes.Equal(again, data)
}

// Save returns a text in the format. It reports false if the format cannot hold it.
func (f Format) Save(text []byte) (data []byte, ok bool) {
	if f.lineEnd != "" {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte(f.lineEnd))
	}
	if f.bom {
		text = append(bytes.Clone(utf8BOM), text...)
	}
	if f.wide == nil {
		return text, true
	}
	data, err := f.wide.NewEncoder().Bytes(text)
	return data, err == nil && utf8.Valid(text)
}
