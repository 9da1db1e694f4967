// Package buffer holds what has been written to a tracked file and is not saved yet.
package buffer

import (
	"bytes"
	"context"
	"io"
	"os"
	"sync/atomic"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// memoryLimit is the size past which a buffer leaves memory.
	memoryLimit = 2 << 20
	// maxStreams bounds the memory that streams take for their batches.
	maxStreams = 4
)

// Pool makes the buffers of one mount.
type Pool struct {
	ctx  context.Context
	host *ghost.Host
	// streams counts the buffers that are streams.
	streams atomic.Int32
}

// NewPool returns a pool whose buffers use the host's database and disk.
func NewPool(ctx context.Context, host *ghost.Host) *Pool { return &Pool{ctx: ctx, host: host} }

// Buffer is content that is being written. It starts in memory. A large one that only grows at its end, as most do,
// is a stream into the database. Any other is a temporary file.
type Buffer struct {
	pool *Pool
	// scratch says that the content is never to be stored.
	scratch bool

	memory  []byte
	stream  *ghost.Writer
	file    *os.File
	size    int64
	version uint64
	// broken is why a change is missing from it. It is then half a file, which nobody may store.
	broken error
}

// Empty returns the buffer of a file that has just been created, which counts as a change.
func (p *Pool) Empty() *Buffer { return &Buffer{pool: p, version: 1} }

// Scratch returns an empty buffer that is never stored. If it grows into a file, the garbage collector closes that.
func (p *Pool) Scratch() *Buffer { return &Buffer{pool: p, scratch: true} }

// Size returns the length of the content.
func (b *Buffer) Size() int64 { return b.size }

// Version counts the changes.
func (b *Buffer) Version() uint64 { return b.version }

// Spoil records why a change is missing.
func (b *Buffer) Spoil(cause error) { b.broken = cause }

// Err returns what Spoil was given, if anything.
func (b *Buffer) Err() error { return b.broken }

// From starts a buffer with the first keep bytes of a blob.
func (p *Pool) From(from ghost.Blob, keep int64) (b *Buffer, err error) {
	// A shell does not look at what close returns, so it has to hear of an outage sooner.
	if err := p.host.Available(p.ctx); err != nil {
		return nil, err
	}
	b = &Buffer{pool: p}
	keep = min(keep, from.Size)
	if keep > memoryLimit {
		err = b.spill()
	}
	if keep > 0 && err == nil {
		_, err = io.CopyN(io.NewOffsetWriter(b, 0), p.host.OpenBlob(p.ctx, from), keep)
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// WriteAt implements io.WriterAt.
func (b *Buffer) WriteAt(p []byte, offset int64) (n int, err error) {
	end := offset + int64(len(p))
	if b.file == nil && (end > memoryLimit || b.stream != nil) {
		if offset != b.size || !b.startStream() {
			if err := b.spill(); err != nil {
				return 0, err
			}
		}
	}
	switch {
	case b.file != nil:
		n, err = b.file.WriteAt(p, offset)
	case b.stream != nil:
		n, err = b.stream.Write(p)
	default:
		b.memory = append(b.memory, make([]byte, max(end-b.size, 0))...)
		n = copy(b.memory[offset:], p)
	}
	b.size = max(b.size, offset+int64(n))
	b.version++
	return n, err
}

// startStream reports whether the buffer is a stream, after trying to make it one.
func (b *Buffer) startStream() bool {
	if b.stream != nil || b.scratch {
		return !b.scratch
	}
	if b.pool.streams.Add(1) > maxStreams {
		b.pool.streams.Add(-1)
		return false
	}
	b.stream = b.pool.host.NewWriter(b.pool.ctx)
	_, _ = b.stream.Write(b.memory) // less than a batch, and within the limit
	b.memory = nil
	return true
}

// Truncate cuts or extends the content.
func (b *Buffer) Truncate(size int64) (err error) {
	if size != b.size && b.file == nil && (size > memoryLimit || b.stream != nil) {
		if err := b.spill(); err != nil {
			return err
		}
	}
	switch {
	case size == b.size:
	case b.file != nil:
		err = b.file.Truncate(size)
	default:
		b.memory = append(b.memory[:min(size, b.size)], make([]byte, max(size-b.size, 0))...)
	}
	if err == nil {
		b.size = size
		b.version++
	}
	return err
}

func (b *Buffer) spill() error {
	file, err := b.pool.host.TempFile()
	if err != nil {
		return err
	}
	if _, err := io.Copy(file, b.Reader()); err != nil {
		file.Close()
		return err
	}
	b.Close()
	b.file, b.memory = file, nil
	return nil
}

// ReadAt implements io.ReaderAt.
func (b *Buffer) ReadAt(p []byte, offset int64) (int, error) {
	switch {
	case b.file != nil:
		return b.file.ReadAt(p, offset)
	case b.stream != nil:
		return b.stream.ReadAt(p, offset)
	}
	return bytes.NewReader(b.memory).ReadAt(p, offset)
}

// Reader returns the content as far as it reaches now.
func (b *Buffer) Reader() *io.SectionReader { return io.NewSectionReader(b, 0, b.size) }

// Upload prepares the content for a batch.
func (b *Buffer) Upload() (*ghost.Upload, error) {
	if b.broken != nil {
		return nil, b.broken
	}
	if b.stream != nil {
		return b.stream.Upload()
	}
	return b.pool.host.Upload(b.pool.ctx, b.Reader())
}

// Close releases the buffer's file or stream.
func (b *Buffer) Close() {
	if b.file != nil {
		b.file.Close()
	}
	if b.stream != nil {
		b.stream = nil
		b.pool.streams.Add(-1)
	}
}
