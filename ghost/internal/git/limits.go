package git

import (
	"context"
	"strings"
)

// Submodules returns the paths of the submodules in the project folder.
func (h *History) Submodules(ctx context.Context) (paths []string) {
	for _, line := range split(h.read(ctx, "ls-files", "--stage", "-z")) {
		if about, path, _ := strings.Cut(line, "\t"); strings.HasPrefix(about, submoduleMode) {
			paths = append(paths, path)
		}
	}
	return paths
}

// Ignored returns those of some files that git ignores. None may be in a submodule. A file that is committed is never
// ignored.
func (h *History) Ignored(ctx context.Context, paths []string) (map[string]bool, error) {
	output, err := h.checkIgnore(ctx, paths)
	ignored := map[string]bool{}
	for _, path := range split(output) {
		ignored[strings.TrimPrefix(path, "./")] = true
	}
	return ignored, err
}

// Tracked returns the files in git's index.
func (h *History) Tracked(ctx context.Context) map[string]bool {
	tracked := map[string]bool{}
	for _, path := range split(h.read(ctx, "ls-files", "-z")) {
		tracked[path] = true
	}
	return tracked
}

// IsWhole reports whether git works here, and has the branch's history from its start.
func (h *History) IsWhole(ctx context.Context) bool {
	return h.read(ctx, "rev-parse", "--is-shallow-repository") == "false\n" && h.read(ctx, "rev-parse", "--verify", "--quiet", "HEAD") != ""
}

// IgnoreRules is Ignored, but returns the line that has git ignore each. A folder's path ends in a slash.
func (h *History) IgnoreRules(ctx context.Context, paths []string) (map[string]string, error) {
	output, err := h.checkIgnore(ctx, paths, "--verbose")
	rules := map[string]string{}
	// Each has its file, its line's number, the line and the path.
	for fields := strings.Split(output, "\x00"); len(fields) >= 4; fields = fields[4:] {
		if !strings.HasPrefix(fields[2], "!") {
			rules[strings.TrimPrefix(fields[3], "./")] = fields[2]
		}
	}
	return rules, err
}

func (h *History) checkIgnore(ctx context.Context, paths []string, options ...string) (string, error) {
	if len(paths) == 0 {
		return "", nil
	}
	// The dot keeps a name that starts with a colon from being read as an option.
	dotted := make([]string, len(paths))
	for i, path := range paths {
		dotted[i] = "./" + path
	}
	output, err := h.feed(ctx, joined(dotted), append([]string{"check-ignore", "-z", "--stdin"}, options...)...)
	if answeredNo(err) {
		return "", nil
	}
	return output, err
}
