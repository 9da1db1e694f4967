package model

import (
	"fmt"
	"regexp"
	"strconv"
)

// MaxPointerSize is the size of the largest file that Git LFS takes for a pointer.
const MaxPointerSize = 1024

var pointerText = regexp.MustCompile(`\Aversion https://(?:git-lfs|hawser)\.github\.com/spec/v1\r?\n` +
	`(?:ext-.*\n)*oid sha256:([0-9a-f]{64})\r?\nsize ([0-9]{1,18})\s*\z`)

// Pointee returns the content that a Git LFS pointer names, or the zero Blob if the text is no pointer.
func Pointee(text []byte) (blob Blob) {
	if len(text) > MaxPointerSize {
		return Blob{}
	}
	fields := pointerText.FindSubmatch(text)
	if fields == nil || blob.Hash.UnmarshalText(fields[1]) != nil {
		return Blob{}
	}
	blob.Size, _ = strconv.ParseInt(string(fields[2]), 10, 64) // 18 digits always fit
	return blob
}

// PointerTo returns the pointer that Git LFS commits for some content.
func PointerTo(blob Blob) []byte {
	return fmt.Appendf(nil, "version https://git-lfs.github.com/spec/v1\noid sha256:%s\nsize %d\n", blob.Hash, blob.Size)
}

// IsPointer reports whether the content is a Git LFS pointer.
func (c Content) IsPointer() (bool, error) {
	if !c.Blob.Exists() || c.Blob.Size > MaxPointerSize {
		return false, nil
	}
	text, err := c.Read()
	return Pointee(text).Exists(), err
}
