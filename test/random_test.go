package test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
	"testing"
)

var seeds = flag.Uint64("seeds", 6, "how many seeds the random test tries")

// side is one of the two folders that get the same operations.
type side struct {
	dir  string
	open [3]*os.File
}

func (s *side) closeAll(t *testing.T) {
	for i, file := range s.open {
		if s.open[i] = nil; file != nil {
			check(t, file.Close())
		}
	}
}

// describe returns the content of every entry, with its mode.
func (s *side) describe(t *testing.T) files {
	found := readFiles(t, s.dir)
	for name, content := range found {
		found[name] = fmt.Sprintf("%o %s", lstat(t, s.dir+"/"+name).Mode, content)
	}
	return found
}

type operation struct {
	name string
	do   func(s *side) (string, error)
}

var (
	fileNames   = []string{"a.json", "b.json", "c.txt", "a.json~"}
	folderNames = []string{"d", "e", ".hidden"}
	linkNames   = []string{"link"}
)

// generator draws operations.
type generator struct {
	*rand.Rand
	// mixed lets any name be of any type. That is for a root without sources, since a source keeps its name on
	// the disk from untracked entries of another type.
	mixed bool
	model *side
}

// path favours names that exist or whose folder does, since most others only give ENOENT.
func (g *generator) path(names []string, existing bool) (name string) {
	if g.mixed && g.IntN(4) == 0 {
		names = slices.Concat(fileNames, folderNames, linkNames)
	}
	for range 6 {
		name = names[g.IntN(len(names))]
		for range g.IntN(3) {
			name = folderNames[g.IntN(len(folderNames))] + "/" + name
		}
		probe := name
		if !existing {
			probe = path.Dir(name)
		}
		if _, err := os.Lstat(g.model.dir + "/" + probe); err == nil {
			break
		}
	}
	return name
}

func (g *generator) next() operation {
	data := []byte(strings.Repeat(fmt.Sprint(g.IntN(100), ","), []int{0, 1, 3, 2000}[g.IntN(4)]))
	offset, slot := []int64{0, 2, 9, 5000}[g.IntN(4)], g.IntN(3)
	names := [][]string{fileNames, fileNames, fileNames, folderNames, folderNames, linkNames}[g.IntN(6)]
	flags := syscall.O_NOFOLLOW | os.O_RDWR | []int{
		os.O_CREATE | os.O_TRUNC, os.O_CREATE | os.O_TRUNC, os.O_CREATE | os.O_EXCL, os.O_CREATE | os.O_APPEND, os.O_CREATE, 0,
	}[g.IntN(6)]
	onPath := func(verb, name string, do func(path string) error) operation {
		return operation{verb + " " + name, func(s *side) (string, error) { return "", do(s.dir + "/" + name) }}
	}
	onOpen := func(verb string, do func(file *os.File) (string, error)) operation {
		return operation{fmt.Sprint(verb, " #", slot), func(s *side) (string, error) {
			if s.open[slot] == nil {
				return "", nil
			}
			return do(s.open[slot])
		}}
	}
	switch g.IntN(21) {
	case 0, 1, 2:
		return onPath(fmt.Sprintf("write %d bytes, flags %#o,", len(data), flags), g.path(fileNames, false), func(path string) error {
			file, err := os.OpenFile(path, flags, 0o644)
			if err != nil {
				return err
			}
			_, err = file.Write(data)
			return errors.Join(err, file.Close())
		})
	case 3:
		return onPath(fmt.Sprint("truncate to ", offset), g.path(fileNames, true), func(path string) error { return os.Truncate(path, offset) })
	case 4, 5:
		return onPath("unlink", g.path(names, true), syscall.Unlink)
	case 6, 7:
		return onPath("mkdir", g.path(folderNames, false), func(path string) error { return syscall.Mkdir(path, 0o755) })
	case 8:
		return onPath("rmdir", g.path(folderNames, true), syscall.Rmdir)
	case 9, 10, 11, 12:
		from, to := g.path(names, true), g.path(names, false)
		return operation{"rename " + from + " " + to, func(s *side) (string, error) { return "", syscall.Rename(s.dir+"/"+from, s.dir+"/"+to) }}
	case 13:
		return onPath("symlink", g.path(linkNames, false), func(path string) error { return syscall.Symlink("nowhere", path) })
	case 14:
		mode := []uint32{0o700, 0o755, 0o750}[g.IntN(3)]
		return onPath(fmt.Sprintf("chmod %o", mode), g.path(names, true), func(path string) error { return syscall.Chmod(path, mode) })
	case 15:
		name := g.path(fileNames, true)
		return operation{"read " + name, func(s *side) (string, error) {
			content, err := os.ReadFile(s.dir + "/" + name)
			return string(content), err
		}}
	case 16:
		name := g.path(fileNames, false)
		return operation{fmt.Sprintf("open #%d, flags %#o, %s", slot, flags, name), func(s *side) (_ string, err error) {
			if s.open[slot] != nil {
				err, s.open[slot] = s.open[slot].Close(), nil
				return "closed instead", err
			}
			s.open[slot], err = os.OpenFile(s.dir+"/"+name, flags, 0o640)
			return "", err
		}}
	case 17, 18:
		return onOpen(fmt.Sprintf("write %d bytes at %d", len(data), offset), func(file *os.File) (string, error) {
			_, err := syscall.Pwrite(int(file.Fd()), data, offset)
			return "", err
		})
	case 19:
		return onOpen(fmt.Sprint("truncate to ", offset), func(file *os.File) (string, error) { return "", file.Truncate(offset) })
	}
	return onOpen("read", func(file *os.File) (string, error) {
		buffer := make([]byte, 1<<16)
		n, err := syscall.Pread(int(file.Fd()), buffer, 0)
		return string(buffer[:max(n, 0)]), err
	})
}

func (o operation) outcome(s *side) string {
	text, err := o.do(s)
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	return fmt.Sprintf("%v %q", err, text)
}

func TestRandom_MountBehavesLikePlainFolder(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		for _, root := range []string{"flows", "all"} {
			t.Run(fmt.Sprint(root, "-", seed), func(t *testing.T) {
				t.Parallel()
				compareWithPlainFolder(t, root, seed)
			})
		}
	}
}

func compareWithPlainFolder(t *testing.T, root string, seed uint64) {
	p := standardProject(t, nil)
	plain, mounted := &side{dir: p.outside}, &side{dir: p.path(root)}
	g := generator{rand.New(rand.NewPCG(seed, uint64(len(root)))), seed%3 == 0, plain}
	var sources files
	if !g.mixed {
		sources = files{"a.json": "a", "c.txt": "c", "d/a.json": "da", "d/c.txt": "dc", "d/e/b.json": "deb", "e/d/": ""}
	}
	writeFiles(t, plain.dir, sources)
	writeFiles(t, mounted.dir, sources)
	var history []string
	compare := func(when string) {
		if got, want := mounted.describe(t), plain.describe(t); !maps.Equal(got, want) {
			sameFiles(t, when, got, want)
			t.FailNow()
		}
	}
	d := p.mount()
	defer func() {
		if t.Failed() {
			t.Logf("what succeeded:\n%s", strings.Join(history, "\n"))
		}
		plain.closeAll(t)
		mounted.closeAll(t)
	}()
	for range 3 {
		for step := range 120 {
			op := g.next()
			got, want := op.outcome(mounted), op.outcome(plain)
			if got != want {
				t.Fatalf("%s: got %.100s, want %.100s", op.name, got, want)
			} else if strings.HasPrefix(want, "<nil>") {
				history = append(history, op.name)
			}
			if step%20 == 19 {
				compare("while mounted")
			}
		}
		plain.closeAll(t)
		mounted.closeAll(t)
		compare("after closing")
		d.stop()
		d, history = p.mount(), append(history, "remount")
		compare("after a remount")
	}
	for name, content := range sources {
		if strings.HasSuffix(name, ".json") {
			equal(t, "source "+name, readFile(t, p.source(root+"/"+name)), content)
		}
	}
	p.run("sync")
	d.stop()
	// As in git, folders without files are not part of the sources.
	synced, want := readFiles(t, mounted.dir), readFiles(t, plain.dir)
	for _, found := range []files{synced, want} {
		maps.DeleteFunc(found, func(name, _ string) bool { return strings.HasSuffix(name, "/") || name == ".ghost-revisions" })
	}
	sameFiles(t, "sources after a sync", synced, want)
}
