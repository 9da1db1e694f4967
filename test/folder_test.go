package test

import (
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// onEachKind runs a test on a mounted file that holds oldText, once tracked and once untracked.
func onEachKind(t *testing.T, test func(t *testing.T, p *project, path string, remount func())) {
	t.Parallel()
	for kind, name := range map[string]string{"tracked": "flows/f.json", "untracked": "flows/f.txt"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{name: oldText})
			d := p.mount()
			test(t, p, p.path(name), func() {
				d.stop()
				d = p.mount()
			})
		})
	}
}

func TestFile_AppendsTruncatesAndGrowsWithZeros(t *testing.T) {
	onEachKind(t, func(t *testing.T, p *project, path string, remount func()) {
		p.sh(`echo more >> $1`, path)
		equal(t, "after appending", readFile(t, path), oldText+"more\n")
		check(t, os.Truncate(path, 3))
		check(t, os.Truncate(path, 5))
		remount()
		equal(t, "after truncating", readFile(t, path), "old\x00\x00")
	})
}

func TestFile_LargeContentSurvivesRemount(t *testing.T) {
	onEachKind(t, func(t *testing.T, _ *project, path string, remount func()) {
		content := strings.Repeat("0123456789abc", 300_000)
		check(t, os.WriteFile(path, []byte(content), 0o644))
		file := openFile(t, path, os.O_WRONLY)
		_, err := file.WriteAt([]byte("patch"), 3_000_000)
		check(t, err)
		check(t, file.Close())
		remount()
		equal(t, "content is intact", readFile(t, path) == content[:3_000_000]+"patch"+content[3_000_005:], true)
	})
}

func TestFile_MappingReadsAndWrites(t *testing.T) {
	onEachKind(t, func(t *testing.T, _ *project, path string, remount func()) {
		file := openFile(t, path, os.O_RDWR)
		mapped, err := unix.Mmap(int(file.Fd()), 0, len(oldText), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		check(t, err)
		equal(t, "mapping", string(mapped), oldText)
		copy(mapped, newText)
		check(t, unix.Msync(mapped, unix.MS_SYNC))
		check(t, unix.Munmap(mapped))
		check(t, file.Close())
		remount()
		equal(t, "content", readFile(t, path), newText)
	})
}

func TestFile_StaysUsableAfterUnlink(t *testing.T) {
	onEachKind(t, func(t *testing.T, p *project, path string, remount func()) {
		reader, writer := openFile(t, path, os.O_RDONLY), openFile(t, path, os.O_WRONLY|os.O_APPEND)
		check(t, os.Remove(path))
		writeString(t, writer, "more")
		check(t, writer.Close())
		content, err := io.ReadAll(reader)
		check(t, err)
		equal(t, "content", string(content), oldText+"more")
		check(t, reader.Close())
		remount()
		sameFiles(t, "mount", readFiles(t, p.path("flows")), nil)
	})
}

func TestFile_ModeOwnerAndTimeSurviveRemount(t *testing.T) {
	onEachKind(t, func(t *testing.T, p *project, path string, remount func()) {
		check(t, os.Chown(path, nobody, nobody))
		check(t, os.Chmod(path, 0o751))
		check(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 123)))
		remount()
		st := lstat(t, path)
		equal(t, "mode", st.Mode, syscall.S_IFREG|0o751)
		equal(t, "owner", [2]uint32{st.Uid, st.Gid}, [2]uint32{nobody, nobody})
		equal(t, "time", st.Mtim, syscall.Timespec{Sec: 1e9, Nsec: 123})
		p.wantEvents()
	})
}

func TestFile_LocksExcludeOthers(t *testing.T) {
	onEachKind(t, func(t *testing.T, _ *project, path string, _ func()) {
		first, second := openFile(t, path, os.O_RDWR).Fd(), openFile(t, path, os.O_RDWR).Fd()
		check(t, unix.Flock(int(first), unix.LOCK_EX))
		wantErrno(t, "flock", unix.Flock(int(second), unix.LOCK_SH|unix.LOCK_NB), syscall.EAGAIN)
		check(t, unix.Flock(int(first), unix.LOCK_UN))
		check(t, unix.Flock(int(second), unix.LOCK_EX|unix.LOCK_NB))

		// A lock of an open file description conflicts with a process's lock as another process's would.
		check(t, unix.FcntlFlock(first, unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Len: 4}))
		wantErrno(t, "fcntl", unix.FcntlFlock(second, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Len: 1}), syscall.EAGAIN)
		check(t, unix.FcntlFlock(second, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: 4, Len: 1}))
	})
}

func TestFile_InodeAndOpenDescriptorFollowRenames(t *testing.T) {
	onEachKind(t, func(t *testing.T, p *project, path string, remount func()) {
		ino, file, want := lstat(t, path).Ino, openFile(t, path, os.O_WRONLY|os.O_APPEND), oldText
		check(t, os.Mkdir(p.path("flows/d"), 0o755))
		for _, name := range []string{"g.json", "g.txt", "d/h.txt", "d/h.json"} {
			writeString(t, file, name)
			check(t, os.Rename(path, p.path("flows/"+name)))
			path, want = p.path("flows/"+name), want+name
			equal(t, "inode as "+name, lstat(t, path).Ino, ino)
		}
		check(t, file.Close())
		remount()
		sameFiles(t, "mount", readFiles(t, p.path("flows")), files{"d/": "", "d/h.json": want})
	})
}

func TestFolder_NestedAndEmptyOnesSurviveRemount(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/gone/a.json": "a", "flows/emptied/a.json": "a", "flows/bare/": ""})
	d := p.mount()
	p.sh(`cd flows; mkdir -p a/b/c empty; chmod 700 empty; echo x > a/b/x.json; rm -r gone emptied/a.json`)
	wantErrno(t, "rmdir", syscall.Rmdir(p.path("flows/a/b")), syscall.ENOTEMPTY)
	d.stop()
	p.mount()
	sameFiles(t, "mount", readFiles(t, p.path("flows")), files{
		"a/": "", "a/b/": "", "a/b/c/": "", "a/b/x.json": "x\n", "empty/": "", "emptied/": "", "bare/": "",
	})
	equal(t, "mode", lstat(t, p.path("flows/empty")).Mode, syscall.S_IFDIR|0o700)
	p.wantEvents("created flows/a/b/x.json", "deleted flows/gone/a.json", "deleted flows/emptied/a.json")
}

func TestFolder_RenameCarriesTrackedAndUntrackedContent(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/d/a.json": "a", "flows/d/b.txt": "b", "flows/d/e/c.json": "c", "flows/d/.k/x.json": "x"})
	check(t, os.Symlink("a.json", p.path("flows/d/link")))
	d := p.mount()
	want, folder, file := readFiles(t, p.path("flows/d")), lstat(t, p.path("flows/d")), lstat(t, p.path("flows/d/e/c.json"))
	check(t, os.Rename(p.path("flows/d"), p.path("flows/moved")))
	equal(t, "folder's inode", lstat(t, p.path("flows/moved")).Ino, folder.Ino)
	equal(t, "file's inode", lstat(t, p.path("flows/moved/e/c.json")).Ino, file.Ino)
	p.wantEvents("deleted flows/d/a.json", "deleted flows/d/e/c.json", "created flows/moved/a.json", "created flows/moved/e/c.json")
	sameFiles(t, "sources", readFiles(t, p.source("flows/d")), files{"a.json": "a", "e/": "", "e/c.json": "c"})
	d.stop()
	p.mount()
	sameFiles(t, "mount", readFiles(t, p.path("flows/moved")), want)
	equal(t, "listing", p.sh(`ls -A flows`), "moved\n")
	p.run("sync")
	sameFiles(t, "sources after a sync", readFiles(t, p.source("flows/moved")), want)
}

func TestFolder_UntrackedEntriesPassThroughToDisk(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "a"})
	p.mount()
	p.sh(`cd flows; echo note > n.txt; ln n.txt m.txt; echo dot > .dot.json; ln -s a.json link.json`)
	sameFiles(t, "disk", readFiles(t, p.source("flows")), files{
		"a.json": "a", "n.txt": "note\n", "m.txt": "note\n", ".dot.json": "dot\n", "link.json": "-> a.json",
	})
	equal(t, "links", lstat(t, p.path("flows/n.txt")).Nlink, 2)
	equal(t, "inode of a link", lstat(t, p.path("flows/m.txt")).Ino, lstat(t, p.path("flows/n.txt")).Ino)
	check(t, os.WriteFile(p.source("flows/n.txt"), []byte("changed below"), 0o644))
	equal(t, "untracked file", p.read("flows/n.txt"), "changed below")
	p.wantEvents()
	p.write("flows/link.json", "through the link")
	p.wantEvents("updated flows/a.json")
	check(t, syscall.Mkfifo(p.path("flows/pipe"), 0o644))
	equal(t, "pipe on disk", lstat(t, p.source("flows/pipe")).Mode, syscall.S_IFIFO|0o644)
}

func TestFolder_UnsupportedCallsGiveProperErrno(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "a", "flows/b.json": "b", "flows/n.txt": "n"})
	p.mount()
	a, b := p.path("flows/a.json"), p.path("flows/b.json")
	wantErrno(t, "link to a tracked file", os.Link(a, p.path("flows/l.txt")), syscall.EPERM)
	wantErrno(t, "link at a tracked name", os.Link(p.path("flows/n.txt"), p.path("flows/l.json")), syscall.EPERM)
	wantErrno(t, "device", unix.Mknod(p.path("flows/null"), unix.S_IFCHR|0o600, int(unix.Mkdev(1, 3))), syscall.EPERM)
	wantErrno(t, "exchange", unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE), syscall.EINVAL)
	wantErrno(t, "rename to another root", os.Rename(a, p.path("all/a.json")), syscall.EXDEV)
	wantErrno(t, "name that is not UTF-8", os.WriteFile(p.path("flows/\xff.json"), nil, 0o644), syscall.EILSEQ)
	wantErrno(t, "long name", os.WriteFile(p.path("flows/"+strings.Repeat("x", 251)+".json"), nil, 0o644), syscall.ENAMETOOLONG)
	p.wantEvents()
	sameFiles(t, "mount", readFiles(t, p.path("flows")), files{"a.json": "a", "b.json": "b", "n.txt": "n"})
}

func TestFolder_SourceIsNotReplacedByUntrackedEntry(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "a", "flows/d/b.json": "b"})
	p.mount()
	p.sh(`rm -r flows/a.json flows/d`)
	wantErrno(t, "link over a source", os.Symlink("x", p.path("flows/a.json")), syscall.EPERM)
	wantErrno(t, "file over a folder of sources", os.WriteFile(p.path("flows/d"), nil, 0o644), syscall.EPERM)
	check(t, os.Mkdir(p.path("flows/a.json"), 0o755))
	wantErrno(t, "file below a source", os.WriteFile(p.path("flows/a.json/n.txt"), nil, 0o644), syscall.EPERM)
	sameFiles(t, "disk", readFiles(t, p.source("flows")), files{"a.json": "a", "d/": "", "d/b.json": "b"})
}

func TestFolder_StatfsDescribesTheDisk(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	var mount, disk unix.Statfs_t
	check(t, unix.Statfs(p.path("flows"), &mount))
	check(t, unix.Statfs(p.dir, &disk))
	equal(t, "blocks", mount.Blocks, disk.Blocks)
	equal(t, "has room", mount.Bavail > 0, true)
	equal(t, "name length", mount.Namelen, 255)
}
