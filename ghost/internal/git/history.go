package git

import (
	"bytes"
	"context"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// History reads what has been committed in the checkout that a project folder is in. Paths are relative to that folder.
type History struct {
	dir string
	// owner is whose rights git runs with, if not ours. git refuses a checkout of another user's, and rightly:
	// its settings can name programs.
	owner *syscall.Credential
}

// FindHistory returns nil if dir is in no checkout. It does not run git.
func FindHistory(dir string) *History {
	for at := dir; ; at = filepath.Dir(at) {
		info, err := os.Lstat(filepath.Join(at, ".git"))
		if err != nil && at == filepath.Dir(at) {
			return nil
		}
		if err != nil {
			continue
		}
		h := &History{dir: dir}
		if st, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 && st.Uid != 0 {
			h.owner = &syscall.Credential{Uid: st.Uid, Gid: st.Gid}
		}
		return h
	}
}

// read runs git, and returns nothing if that fails. Without git, or without a commit, there is no history to learn from.
func (h *History) read(ctx context.Context, args ...string) string {
	cmd := exec.CommandContext(ctx, "git", append([]string{"-C", h.dir, "--literal-pathspecs"}, args...)...)
	// A hook that deploys has these set for its own repository.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return name == "GIT_DIR" || name == "GIT_WORK_TREE" || name == "GIT_INDEX_FILE" || h.owner != nil && (name == "HOME" || name == "XDG_CONFIG_HOME")
	})
	cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Credential: h.owner}
	output, err := cmd.Output()
	if err != nil {
		return ""
	}
	return string(output)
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
			files[path] = Object{fields[2], size, fields[0] == "100755"}
		}
	}
	return files
}

// maxConverted is the size up to which a file is compared without its carriage returns too.
const maxConverted = 16 << 20

// Is reports whether content is the object's, as git checks it out: byte for byte, or with CRLF line ends.
func (o Object) Is(content *io.SectionReader) (bool, error) {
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
