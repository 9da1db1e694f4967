package control

import (
	"bytes"
	"crypto/sha256"
	"io"
	"os"
	"strings"
	"time"
)

// View is one version of a control file, or a control folder. The kernel asks again at each use of a name,
// and gets a new node whenever the view has changed. So an open file never changes, and its size is true.
type View struct {
	// Key is equal for equal views.
	Key   string
	Mode  uint32
	MTime time.Time
	// Lasts says that the kernel may keep the name for a moment, because it will go on meaning the same.
	Lasts bool
	// Content is set for a file.
	Content *io.SectionReader
	// Open returns what has that name in a folder, or nil. List returns the names, those of folders with a slash.
	Open func(name string) (*View, error)
	List func() ([]string, error)
	// Ahead, if set, returns some of what Open would, by name, for less than asking for each.
	Ahead func() map[string]*View
}

// InFile returns the file from which the kernel can splice a stretch of the content, if there is one.
func (v *View) InFile(offset int64, size int) (file *os.File, at int64, ok bool) {
	if v == nil {
		return nil, 0, false
	}
	content, _, _ := v.Content.Outer()
	if spooled, ok := content.(interface {
		InFile(offset int64, size int) (*os.File, int64, bool)
	}); ok {
		return spooled.InFile(offset, size)
	}
	return nil, 0, false
}

type renderer func() (*View, error)

// folderOf returns a folder with fixed names. Those of folders end in a slash.
func folderOf(entries map[string]renderer) *View {
	return &View{
		Mode: 0o555,
		Open: func(name string) (*View, error) {
			for _, key := range []string{name, name + "/"} {
				if render := entries[key]; render != nil {
					return render()
				}
			}
			return nil, nil
		},
		List: func() (names []string, _ error) {
			for name := range entries {
				names = append(names, name)
			}
			return names, nil
		},
	}
}

func textView(text []byte) *View {
	sum := sha256.Sum256(text)
	return &View{Key: string(sum[:]), Mode: 0o444, Content: io.NewSectionReader(bytes.NewReader(text), 0, int64(len(text)))}
}

func linesView(lines []string, err error) (*View, error) {
	return textView([]byte(strings.Join(append(lines, ""), "\n"))), err
}
