//go:build linux

package ghost

import (
	"bufio"
	"context"
	"encoding/base64"
	"io"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ghostfs/ghostfs/ghost/internal/pending"
)

// Encoding says how an [Export] holds binary content.
type Encoding int

const (
	// Raw leaves all content as it is.
	Raw Encoding = iota
	// Base64 encodes the content of binary roots, so that the Export survives as JSON.
	Base64
)

// Export holds each root's pending work. A root without any is left out.
type Export map[string]RootExport

// RootExport is a root's pending work.
type RootExport struct {
	// Binary is set for a binary root, and in a Base64 export also for one with a file that is not UTF-8.
	Binary bool `json:"binary,omitempty"`
	// Revisions holds IDs, oldest first.
	Revisions []string     `json:"revisions"`
	Files     []FileExport `json:"files"`
}

// FileExport is a file's live content.
type FileExport struct {
	File    string `json:"file"`
	Deleted bool   `json:"deleted"`
	Content string `json:"content"`
}

// PendingWithContent returns the pending revisions with the live content of their files, as one snapshot.
// It holds all of that in memory, which [Manager.WriteExport] does not.
func (m *Manager) PendingWithContent(ctx context.Context, encoding Encoding) (Export, error) {
	all, err := m.PendingFiles(ctx)
	if err != nil {
		return nil, err
	}
	if all, err = m.live.Take(ctx, all); err != nil {
		return nil, err
	}
	export := Export{}
	for path, files := range pending.ByRoot(all) {
		root := RootExport{Binary: files[0].Root.Binary, Revisions: pending.IDs(files)}
		if encoding == Base64 {
			if root.Binary, err = m.needsBase64(ctx, files); err != nil {
				return nil, err
			}
		}
		for _, file := range files {
			content, err := m.ReadBlob(ctx, file.Live.Blob)
			if err != nil {
				return nil, err
			}
			if encoding == Base64 && root.Binary {
				content = base64.StdEncoding.AppendEncode(nil, content)
			}
			root.Files = append(root.Files, FileExport{file.Name, file.Live.Type == TypeAbsent, string(content)})
		}
		export[path] = root
	}
	return export, nil
}

// WriteExport writes the Base64 export of files, as returned by [Manager.PendingFiles], as JSON.
func (m *Manager) WriteExport(ctx context.Context, w io.Writer, files []PendingFile) error {
	files, err := m.live.Take(ctx, files)
	if err != nil {
		return err
	}
	// A bufio.Writer keeps its first error for Flush.
	out := bufio.NewWriter(w)
	groups := pending.ByRoot(files)
	out.WriteByte('{')
	for i, path := range slices.Sorted(maps.Keys(groups)) {
		binary, err := m.needsBase64(ctx, groups[path])
		if err != nil {
			return err
		}
		out.WriteString(comma(i) + quote(path) + ":{")
		if binary {
			out.WriteString(`"binary":true,`)
		}
		out.WriteString(`"revisions":[`)
		for j, id := range pending.IDs(groups[path]) {
			out.WriteString(comma(j) + quote(id))
		}
		out.WriteString(`],"files":[`)
		for j, file := range groups[path] {
			out.WriteString(comma(j))
			if err := m.writeFileExport(ctx, out, file, binary); err != nil {
				return err
			}
		}
		out.WriteString("]}")
	}
	out.WriteString("}\n")
	return out.Flush()
}

func (m *Manager) writeFileExport(ctx context.Context, out *bufio.Writer, file PendingFile, binary bool) (err error) {
	deleted := "false"
	if file.Live.Type == TypeAbsent {
		deleted = "true"
	}
	out.WriteString(`{"file":` + quote(file.Name) + `,"deleted":` + deleted + `,"content":"`)
	content := m.OpenBlob(ctx, file.Live.Blob)
	if binary {
		encoder := base64.NewEncoder(base64.StdEncoding, out)
		if _, err = io.Copy(encoder, content); err == nil {
			err = encoder.Close()
		}
	} else {
		err = eachText(content, func(text []byte) error {
			quoted := quote(string(text))
			_, err := out.WriteString(quoted[1 : len(quoted)-1])
			return err
		})
	}
	out.WriteString(`"}`)
	return err
}

// needsBase64 reports whether a root's files would be harmed by being JSON strings.
func (m *Manager) needsBase64(ctx context.Context, files []PendingFile) (needed bool, err error) {
	needed = files[0].Root.Binary
	for i := 0; i < len(files) && !needed && err == nil; i++ {
		err = eachText(m.OpenBlob(ctx, files[i].Live.Blob), func(text []byte) error {
			needed = needed || !utf8.Valid(text)
			return nil
		})
	}
	return needed, err
}

// eachText calls fn with pieces of content that do not split a UTF-8 character.
func eachText(content *io.SectionReader, fn func([]byte) error) error {
	buffer := make([]byte, min(content.Size(), 64<<10))
	for offset := int64(0); offset < content.Size(); {
		piece := buffer[:min(int64(len(buffer)), content.Size()-offset)]
		if _, err := content.ReadAt(piece, offset); err != nil {
			return err
		}
		if offset+int64(len(piece)) < content.Size() {
			// The last character may be cut off, so it opens the next piece.
			end := len(piece) - 1
			for end > len(piece)-utf8.UTFMax && !utf8.RuneStart(piece[end]) {
				end--
			}
			piece = piece[:end]
		}
		if err := fn(piece); err != nil {
			return err
		}
		offset += int64(len(piece))
	}
	return nil
}

func quote(text string) string {
	quoted, _ := jsontext.AppendQuote(nil, text) // names and text are known to be UTF-8
	return string(quoted)
}

func comma(index int) string {
	if index == 0 {
		return ""
	}
	return ","
}
