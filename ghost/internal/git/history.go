package git

import (
	"bytes"
	"context"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// History reads the checkout that a project folder is in. Paths are relative to that folder.
type History struct{ runner }

// FindHistory returns nil if dir is in no checkout. It runs git only as root in a user's checkout.
func FindHistory(ctx context.Context, dir string) *History {
	owner, found := findCheckout(dir)
	if !found {
		return nil
	}
	h := &History{runner{dir: dir}}
	h.chooseUser(ctx, owner)
	return h
}

// read runs git, and returns nothing if that fails. Without git, or without a commit, there is no history to learn from.
func (h *History) read(ctx context.Context, args ...string) string {
	output, _ := h.with("GIT_LITERAL_PATHSPECS=1").feed(ctx, nil, args...)
	return output
}

// log is git log on all that leads to HEAD, with none of the user's settings that change its output.
func (h *History) log(ctx context.Context, path string, options ...string) string {
	plain := []string{"log", "--format=", "--full-history", "--no-renames", "--no-color", "--no-show-signature", "--no-ext-diff", "--no-textconv"}
	return h.read(ctx, slices.Concat(plain, options, []string{"HEAD", "--", path})...)
}

// RemovedLines returns the lines that commits have taken out of a file, without white space around them.
func (h *History) RemovedLines(ctx context.Context, path string) map[string]bool {
	removed := map[string]bool{}
	for line := range strings.Lines(h.log(ctx, path, "--patch", "--text", "--unified=0", "--diff-filter=MD")) {
		if text, isRemoved := strings.CutPrefix(line, "-"); isRemoved {
			removed[strings.TrimSpace(text)] = true
		}
	}
	return removed
}

// Committed returns a file as the last commit has it, or nothing.
func (h *History) Committed(ctx context.Context, path string) string {
	return h.read(ctx, "cat-file", "blob", "HEAD:./"+path)
}

// Deleted returns the files in a folder that commits have deleted.
func (h *History) Deleted(ctx context.Context, folder string) map[string]bool {
	deleted := map[string]bool{}
	for path := range strings.SplitSeq(h.log(ctx, folder, "--relative", "--name-only", "-z", "--diff-filter=D"), "\x00") {
		deleted[strings.TrimPrefix(path, "\n")] = true
	}
	return deleted
}

// Object is a file as a commit has it.
type Object struct {
	id         string
	size       int64
	Executable bool
}

// Head returns the regular files in a folder of the last commit, by path.
func (h *History) Head(ctx context.Context, folder string) map[string]Object {
	files := map[string]Object{}
	for entry := range strings.SplitSeq(h.read(ctx, "ls-tree", "-r", "-l", "-z", "HEAD", "--", folder), "\x00") {
		about, path, _ := strings.Cut(entry, "\t")
		if fields := strings.Fields(about); len(fields) == 4 && strings.HasPrefix(fields[0], "100") {
			size, _ := strconv.ParseInt(fields[3], 10, 64) // what is no number matches no content
			files[path] = Object{fields[2], size, fields[0] == executableMode}
		}
	}
	return files
}

// maxConverted is the size up to which a file is compared without its carriage returns too.
const maxConverted = 16 << 20

// Is reports whether content, whose name is blob, is the object's as git checks it out: byte for byte, with CRLF line
// ends, or in place of an LFS pointer.
func (o Object) Is(content *io.SectionReader, blob model.Blob) (bool, error) {
	if pointer := model.PointerTo(blob); int64(len(pointer)) == o.size {
		if isPointer, err := o.hasID(bytes.NewReader(pointer)); isPointer || err != nil {
			return isPointer, err
		}
	}
	switch size := content.Size(); {
	case size == o.size:
		return o.hasID(content)
	case size < o.size || size > 2*o.size || size > maxConverted:
		return false, nil
	}
	text, err := io.ReadAll(content)
	if err != nil {
		return false, err
	}
	return o.hasID(bytes.NewReader(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))))
}

func (o Object) hasID(content io.Reader) (bool, error) {
	sum := sha1.New()
	if len(o.id) == 2*sha256.Size {
		sum = sha256.New()
	}
	fmt.Fprintf(sum, "blob %d\x00", o.size)
	_, err := io.Copy(sum, content)
	return hex.EncodeToString(sum.Sum(nil)) == o.id, err
}
