// Package bucket keeps small objects in one folder of an S3-compatible bucket.
package bucket

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"path"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	// patience bounds the work on one object, retries included, so that a save fails rather than hangs.
	patience = 20 * time.Second
	attempts = 4
)

// ErrMissing is returned by Get when the bucket exists and the object does not.
var ErrMissing = errors.New("no such object")

// Folder is the objects under one prefix. It is safe for concurrent use.
type Folder struct {
	client         minio.Core
	bucket, prefix string
}

// Open returns the folder of that name at a location, as the AWS_* variables say to reach it. It sends no request.
func Open(at Location, name string) (*Folder, error) {
	server, err := endpoint()
	if err != nil {
		return nil, err
	}
	region, err := findRegion()
	if err != nil {
		return nil, err
	}
	creds, err := findCredentials(region)
	if err != nil {
		return nil, err
	}
	client, err := minio.NewCore(server.Host, &minio.Options{
		Creds: creds, Secure: server.Scheme == "https", MaxRetries: attempts,
		// With no region the client would ask for one, in a request that it does not retry.
		Region: cmp.Or(region, "us-east-1"),
	})
	if err != nil {
		return nil, err
	}
	return &Folder{*client, at.Bucket, path.Join(at.Prefix, name) + "/"}, nil
}

// URL names an object in messages.
func (f *Folder) URL(name string) string { return "s3://" + f.bucket + "/" + f.prefix + name }

// Put stores an object. Its checksums go along, so that the server refuses what was damaged on the way.
func (f *Folder) Put(ctx context.Context, name string, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	short, long := md5.Sum(data), sha256.Sum256(data)
	// The client retries only a body that can seek. The option turns off its signing piece by piece.
	_, err := f.client.PutObject(ctx, f.bucket, f.prefix+name, bytes.NewReader(data), int64(len(data)),
		base64.StdEncoding.EncodeToString(short[:]), hex.EncodeToString(long[:]), minio.PutObjectOptions{DisableContentSha256: true})
	return err
}

// Has reports whether an object is known to hold data. Where the server encrypts with a key of the customer's, the
// entity tag is no checksum, and the size has to do.
func (f *Folder) Has(ctx context.Context, name string, data []byte) bool {
	ctx, cancel := context.WithTimeout(ctx, patience/4)
	defer cancel()
	found, err := f.client.StatObject(ctx, f.bucket, f.prefix+name, minio.StatObjectOptions{})
	if err != nil || found.Size != int64(len(data)) {
		return false
	}
	sum := md5.Sum(data)
	return found.ETag == hex.EncodeToString(sum[:]) || strings.HasPrefix(found.Metadata.Get("X-Amz-Server-Side-Encryption"), "aws:kms")
}

// Get returns up to limit bytes of an object.
func (f *Folder) Get(ctx context.Context, name string, limit int64) (data []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// The client retries until it has an answer's header. A body that breaks off is left to us.
	for range attempts {
		var body io.ReadCloser
		if body, _, _, err = f.client.GetObject(ctx, f.bucket, f.prefix+name, minio.GetObjectOptions{}); err != nil {
			if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
				err = ErrMissing
			}
			return nil, err
		}
		data, err = io.ReadAll(io.LimitReader(body, limit))
		if body.Close(); err == nil || ctx.Err() != nil {
			break
		}
	}
	return data, err
}

// Delete removes an object, if it is there.
func (f *Folder) Delete(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return f.client.RemoveObject(ctx, f.bucket, f.prefix+name, minio.RemoveObjectOptions{})
}

// List calls visit, which must be quick, with the name of every object, page by page.
func (f *Folder) List(ctx context.Context, visit func(name string)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stalled := time.AfterFunc(patience, func() { cancel(context.DeadlineExceeded) })
	defer stalled.Stop()
	for object := range f.client.ListObjectsIter(ctx, f.bucket, minio.ListObjectsOptions{Prefix: f.prefix, Recursive: true}) {
		if object.Err != nil {
			return cmp.Or(context.Cause(ctx), object.Err)
		}
		stalled.Reset(patience)
		visit(strings.TrimPrefix(object.Key, f.prefix))
	}
	return context.Cause(ctx) // a cancelled listing ends as if it were complete
}
