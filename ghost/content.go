//go:build linux

package ghost

import "context"

// Content is what a bot needs of its content, in real mode ([Manager]) and in transparent mode ([Transparent]).
// A root is named by its path, and a file by its slash-separated name within the root. "./a" and "a" are the
// same file. Content is bytes, and is never transcoded.
type Content interface {
	// AddRoot starts to manage a folder, which must exist, and reconciles it.
	AddRoot(ctx context.Context, root Root) error
	// Upsert creates or replaces a file. Unless the content is unchanged, real mode records a revision.
	Upsert(ctx context.Context, root, file string, content []byte) error
	// Read returns a file's content, or ErrNotFound.
	Read(ctx context.Context, root, file string) ([]byte, error)
	// Delete removes a file, or returns ErrNotFound.
	Delete(ctx context.Context, root, file string) error
	// List returns the sorted names of the root's files, at any depth, that have the ending.
	List(ctx context.Context, root, ending string) ([]string, error)
	// Pending returns the revisions that are not in the sources yet.
	Pending(ctx context.Context) (Pending, error)
	// PendingWithContent returns the pending revisions with the live content of their files, as one snapshot.
	PendingWithContent(ctx context.Context, encoding Encoding) (Export, error)
	// Close releases what is held open.
	Close() error
}

var (
	_ Content = (*Manager)(nil)
	_ Content = (*Transparent)(nil)
)
