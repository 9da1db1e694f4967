package control

import (
	"errors"
	"io"

	"github.com/ghostfs/ghostfs/ghost"
)

// largeSize is the content past which a file is not rendered only to be listed.
const largeSize = 1 << 20

// Estimate returns a stand-in for a file in .ghost that would be large, or else nil. Its size errs high, and it cannot be
// read. liveSize returns the bytes in all live files.
func (c *Files) Estimate(name string, liveSize func() int64) (*View, error) {
	var size int64
	switch name {
	case ghost.DigestFile:
		size = liveSize()
	case "export.json", "diff":
		files, err := c.host.PendingFiles(c.ctx)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			size += file.Live.Blob.Size + file.Base().Size
		}
	}
	if size <= largeSize {
		return nil, nil
	}
	return c.revealing(func() (*View, error) {
		return &View{Mode: 0o444, Content: io.NewSectionReader(unreadable{}, 0, 2*size)}, nil
	})()
}

type unreadable struct{}

func (unreadable) ReadAt([]byte, int64) (int, error) {
	return 0, errors.New("this is only an estimate of the file")
}
