package feed

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost"
)

// Limits on what an origin may send.
const (
	maxRecordSize = 2 * maxDataSize
	maxPathLength = 2049
	maxFiles      = 5_000_000
)

// answer is a whole answer of updates.api.
type answer struct {
	files  []Record
	group  string
	latest Record
}

// readAnswer fails unless r holds a whole, well-formed answer. An empty or cut-off one must not pass for an
// origin that has no files.
func readAnswer(r io.Reader) (*answer, error) {
	a, seen := &answer{}, map[string]bool{}
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxRecordSize)
	for number := 1; lines.Scan(); number++ {
		var record Record
		err := json.Unmarshal(lines.Bytes(), &record)
		if err == nil {
			err = a.add(record, seen)
		}
		if err != nil && len(strings.TrimSpace(lines.Text())) > 0 {
			return nil, fmt.Errorf("line %d of the feed: %w", number, err)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("the feed was cut off: %w", err)
	} else if a.latest.Commit == "" || a.group == "" {
		return nil, errors.New("the feed was cut off: it has no latest commit or no ACM group")
	}
	for file, exists := range seen {
		for dir := path.Dir(file); exists && dir != "."; dir = path.Dir(dir) {
			if seen[dir] {
				return nil, fmt.Errorf("the feed has %s both as a file and as a folder", dir)
			}
		}
	}
	return a, nil
}

// add notes in seen whether each file exists.
func (a *answer) add(r Record, seen map[string]bool) error {
	switch _, again := seen[r.Path]; {
	case r.Path == "" || r.Category == "":
		return errors.New("a record has no path or no category")
	case a.latest.Commit != "":
		return errors.New("a record follows the latest commit")
	case r.Category == "$latest":
		a.latest = r
		for folder := range r.Private {
			if err := checkPath(folder); err != nil {
				return err
			}
		}
		for _, root := range r.Roots {
			if root.Path != "." {
				if err := ghost.CheckName(root.Path); err != nil {
					return err
				}
			}
		}
	case r.Category == "$acm":
		a.group = r.Value
	case r.Category[0] == '$':
	case r.Status != published && r.Status != deleted:
		return fmt.Errorf("%.100q has the status %.20q", r.Path, r.Status)
	case again || r.Size < 0:
		return fmt.Errorf("%.100q is there twice, or has no valid size", r.Path)
	case len(a.files) == maxFiles:
		return fmt.Errorf("more than the limit of %d files", maxFiles)
	default:
		r.Data = nil
		a.files, seen[r.Path] = append(a.files, r), r.Status == published
		return checkPath(r.Path)
	}
	return nil
}

// checkPath allows for the root: the origin limits a name within that, so it may be twice as long as we would take.
func checkPath(path string) error {
	if err := ghost.CheckName(path); !errors.Is(err, syscall.ENAMETOOLONG) || len(path) > maxPathLength {
		return err
	}
	return nil
}
