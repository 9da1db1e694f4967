// Package textfile reads text files as editors really save them.
package textfile

import (
	"bytes"
	"errors"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var utf8BOM = []byte("\xef\xbb\xbf")

// Decode returns data as UTF-8 with LF line ends and no byte-order mark. It reads UTF-8, UTF-16 and UTF-32,
// with CRLF or CR line ends. Bytes that are not valid UTF-8 are left for the caller's parser to judge.
func Decode(data []byte) ([]byte, error) {
	if wide, unit := detect(data); wide != nil {
		if len(data)%unit != 0 {
			return nil, errors.New("the file starts as UTF-16 or UTF-32 but ends in the middle of a character; save it as UTF-8")
		}
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	data = bytes.TrimPrefix(data, utf8BOM)
	if bytes.IndexByte(data, '\r') < 0 {
		return data, nil
	}
	return bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n")), nil
}

// detect returns the wide encoding of data and the size of its units, or nil for UTF-8. Without a byte-order
// mark it relies on the first character being ASCII, as it is in every format that we read.
func detect(data []byte) (encoding.Encoding, int) {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case len(data) < 2:
		return nil, 1
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case starts("\xff\xfe"), data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case starts("\xfe\xff"), data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}
