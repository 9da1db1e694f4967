package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Content of up to maxChunk bytes is one row of the blobs table. Larger content is a row that lists
// chunks, each a blob of its own.
//
// In the part of a file that is likely to be edited, the content decides where a chunk ends, so an edit changes only
// the chunks that it touches and versions share the rest. What follows is cut into large raw pieces.
const (
	minChunk  = 8 << 10
	maxChunk  = 64 << 10
	cutMask   = (1<<14 - 1) << 50 // one cut in 16 KiB, on average
	bulkChunk = 1 << 20
	// editedText and editedBinary are the sizes of that part. Past the former, each version's list of chunks would be
	// as large as a compressed piece.
	editedText   = 64 << 20
	editedBinary = 8 << 20
)

// editedSize returns how much of a file that starts with those bytes is cut by its content. In a bucket each chunk
// costs a request, so media have only large pieces there.
func editedSize(start []byte, inBucket bool) int64 {
	start = start[:min(len(start), maxChunk)]
	isUTF16 := bytes.HasPrefix(start, []byte{0xff, 0xfe}) || bytes.HasPrefix(start, []byte{0xfe, 0xff})
	switch {
	case isUTF16 || bytes.IndexByte(start, 0) < 0:
		return editedText
	case inBucket:
		return 0
	}
	return editedBinary
}

// codec says how a row's data stands for its content. The values are stored.
type codec int64

const (
	codecRaw codec = iota
	codecZstd
	// codecList data is a run of parts: a hash and a 32-bit little-endian size.
	codecList
	// codecRemote data is the generation of the object that holds the chunk in the project's bucket.
	codecRemote
)

const partSize = sha256.Size + 4

// row is a row of the blobs table.
type row struct {
	hash  model.Hash
	codec codec
	data  []byte
}

// gear holds the rolling hash's value for each byte. Other values would be as correct, but would cut
// differently, and new versions would share nothing with stored ones.
var gear = func() (table [256]uint64) {
	for i := range table {
		sum := sha256.Sum256([]byte{byte(i)})
		table[i] = binary.LittleEndian.Uint64(sum[:])
	}
	return table
}()

// cut returns the length of the chunk at the start of data.
func cut(data []byte, isEdited bool) int {
	if !isEdited {
		return min(len(data), bulkChunk)
	}
	data = data[:min(len(data), maxChunk)]
	var rolling uint64
	for i := minChunk; i < len(data); i++ {
		rolling = rolling<<1 + gear[data[i]]
		if rolling&cutMask == 0 {
			return i + 1
		}
	}
	return len(data)
}

// The constructors fail only for options that they do not know.
var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(maxChunk), zstd.WithEncoderCRC(false))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(2), zstd.WithDecoderMaxMemory(bulkChunk))
		return d
	})
)

// compressed returns the row with its data compressed, if that saves an eighth.
func (r row) compressed() row {
	if packed := encoder().EncodeAll(r.data, nil); len(packed) < len(r.data)-len(r.data)/8 {
		return row{r.hash, codecZstd, packed}
	}
	return r
}

// content returns the bytes of a row that is not a list, and never any that fail their hash.
func (r row) content() (data []byte, err error) {
	if data = r.data; r.codec == codecZstd {
		data, err = decoder().DecodeAll(r.data, nil)
	}
	if err != nil || sha256.Sum256(data) != r.hash {
		return nil, fmt.Errorf("%w: blob %s fails its hash", model.ErrDamaged, r.hash)
	}
	return data, nil
}

// part is a chunk's place in its file.
type part struct {
	model.Blob
	offset int64
}

func appendPart(list []byte, chunk model.Blob) []byte {
	return binary.LittleEndian.AppendUint32(append(list, chunk.Hash[:]...), uint32(chunk.Size))
}

// parts reads a list.
func (r row) parts() (parts []part, size int64, err error) {
	if len(r.data) == 0 || len(r.data)%partSize != 0 {
		return nil, 0, fmt.Errorf("%w: blob %s has a broken list of chunks", model.ErrDamaged, r.hash)
	}
	for list := r.data; len(list) > 0; list = list[partSize:] {
		p := part{model.Blob{Hash: model.Hash(list[:sha256.Size]), Size: int64(binary.LittleEndian.Uint32(list[sha256.Size:]))}, size}
		parts = append(parts, p)
		size += p.Size
	}
	return parts, size, nil
}
