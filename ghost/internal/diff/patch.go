package diff

import (
	"bufio"
	"compress/zlib"
	"crypto/sha1"
	"encoding/ascii85"
	"fmt"
	"io"
	"strings"
)

// MaxTextSize is the size past which a file is compared and merged as a whole, like a binary one.
const MaxTextSize = 16 << 20

// File is one file's two sides. A side that is nil does not exist.
type File struct {
	Path       string
	Old, New   *io.SectionReader
	Executable bool
	Binary     bool
}

// WritePatch writes a file's differences as git does. Unless binary is set, it only mentions those of a file
// that is not text.
func WritePatch(out *bufio.Writer, f File, binary bool) error {
	oldName, newName, mode := quote("a/"+f.Path), quote("b/"+f.Path), "100644"
	if f.Executable {
		mode = "100755"
	}
	fmt.Fprintf(out, "diff --git %s %s\n", oldName, newName)
	if f.Old == nil {
		oldName = "/dev/null"
		fmt.Fprintf(out, "new file mode %s\n", mode)
	} else if f.New == nil {
		newName = "/dev/null"
		fmt.Fprintf(out, "deleted file mode %s\n", mode)
	}
	before, after, isText, err := f.texts()
	switch {
	case err != nil:
		return err
	case !isText && binary:
		return writeBinary(out, f)
	case !isText:
		fmt.Fprintf(out, "Binary files %s and %s differ\n", oldName, newName)
	case before != after:
		fmt.Fprintf(out, "--- %s\n+++ %s\n", endName(oldName), endName(newName))
		for _, h := range Hunks(before, after) {
			fmt.Fprintf(out, "@@ -%s +%s @@\n", span(h.OldStart, h.OldLines), span(h.NewStart, h.NewLines))
			for _, line := range h.Lines {
				out.WriteByte(line.Op)
				if out.WriteString(line.Text); !strings.HasSuffix(line.Text, "\n") {
					out.WriteString("\n\\ No newline at end of file\n")
				}
			}
		}
	}
	return nil
}

func (f File) texts() (before, after string, isText bool, err error) {
	var texts [2]string
	for i, side := range []*io.SectionReader{f.Old, f.New} {
		if side == nil {
			continue
		} else if f.Binary || side.Size() > MaxTextSize {
			return "", "", false, nil
		}
		data, err := io.ReadAll(rewound(side))
		if err != nil || !IsText(data) {
			return "", "", false, err
		}
		texts[i] = string(data)
	}
	return texts[0], texts[1], true, nil
}

func rewound(side *io.SectionReader) *io.SectionReader {
	if side == nil {
		return io.NewSectionReader(strings.NewReader(""), 0, 0)
	}
	return io.NewSectionReader(side, 0, side.Size())
}

// quote quotes a name if git would misread it. Tracked names have no control characters.
func quote(name string) string {
	if !strings.ContainsAny(name, `"\`) {
		return name
	}
	return `"` + strings.NewReplacer(`"`, `\"`, `\`, `\\`).Replace(name) + `"`
}

// endName marks the end of a name that has spaces.
func endName(name string) string {
	if strings.Contains(name, " ") {
		return name + "\t"
	}
	return name
}

func span(start, lines int) string {
	if lines > 0 {
		start++
	}
	return fmt.Sprintf("%d,%d", start, lines)
}

func writeBinary(out *bufio.Writer, f File) error {
	var ids [2][sha1.Size]byte
	for i, side := range []*io.SectionReader{f.Old, f.New} {
		if side != nil {
			sum := sha1.New()
			fmt.Fprintf(sum, "blob %d\x00", side.Size())
			if _, err := io.Copy(sum, rewound(side)); err != nil {
				return err
			}
			sum.Sum(ids[i][:0])
		}
	}
	content := rewound(f.New)
	fmt.Fprintf(out, "index %x..%x\nGIT binary patch\nliteral %d\n", ids[0], ids[1], content.Size())
	lines := &base85Lines{out: out}
	compressor := zlib.NewWriter(lines)
	if _, err := io.Copy(compressor, content); err != nil {
		return err
	}
	if err := compressor.Close(); err != nil {
		return err
	}
	lines.endLine()
	return out.WriteByte('\n')
}

// base85Lines writes lines of up to 52 bytes, each a letter for its length and then Ascii85 in git's alphabet.
type base85Lines struct {
	out  *bufio.Writer
	line []byte
}

const (
	lengthLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	base85Digits  = "0123456789" + lengthLetters + "!#$%&()*+-;<=>?@^_`{|}~"
)

func (b *base85Lines) Write(p []byte) (int, error) {
	for _, next := range p {
		if b.line = append(b.line, next); len(b.line) == len(lengthLetters) {
			b.endLine()
		}
	}
	return len(p), nil
}

func (b *base85Lines) endLine() {
	if len(b.line) == 0 {
		return
	}
	b.out.WriteByte(lengthLetters[len(b.line)-1])
	padded := append(b.line, 0, 0, 0)[:(len(b.line)+3)/4*4]
	var digits [65]byte
	for _, digit := range digits[:ascii85.Encode(digits[:], padded)] {
		if digit == 'z' { // Ascii85's short form of four zero bytes
			b.out.WriteString("00000")
		} else {
			b.out.WriteByte(base85Digits[digit-'!'])
		}
	}
	b.out.WriteByte('\n')
	b.line = b.line[:0]
}
