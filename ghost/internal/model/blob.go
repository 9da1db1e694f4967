package model

import (
	"crypto/sha256"
	"database/sql/driver"
	"encoding/hex"
	"fmt"
	"io"
)

// Hash is the SHA-256 of some content. The zero Hash stands for no content at all.
type Hash [sha256.Size]byte

// String returns the hash in hexadecimal.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns the hash in hexadecimal.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(h)) {
		return fmt.Errorf("a hash has %d hexadecimal digits, not %d", hex.EncodedLen(len(h)), len(text))
	}
	_, err := hex.Decode(h[:], text)
	return err
}

// Value stores the zero Hash as NULL.
func (h Hash) Value() (driver.Value, error) {
	if h == (Hash{}) {
		return nil, nil
	}
	return h[:], nil
}

// Scan reads what Value stored.
func (h *Hash) Scan(src any) error {
	raw, ok := src.([]byte)
	if src != nil && (!ok || len(raw) != len(h)) {
		return fmt.Errorf("%w: a hash column holds something else", ErrDamaged)
	}
	*h = Hash{}
	copy(h[:], raw)
	return nil
}

// Blob names stored content. The zero Blob means that there is no file, which differs from an empty file.
type Blob struct {
	Hash Hash  `json:"sha256"`
	Size int64 `json:"size"`
}

// BlobOf returns the name that data has as a blob.
func BlobOf(data []byte) Blob { return Blob{sha256.Sum256(data), int64(len(data))} }

// Exists reports whether b names content.
func (b Blob) Exists() bool { return b.Hash != Hash{} }

// ReadAll returns all of some content.
func ReadAll(r *io.SectionReader) ([]byte, error) {
	data := make([]byte, r.Size())
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, err
	}
	return data, nil
}

// Content is a version of a file that can be compared and merged. The zero Content stands for no file.
type Content struct {
	Blob Blob
	Read func() ([]byte, error)
}
