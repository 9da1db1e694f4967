package test

import (
	"errors"
	"os"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/posixtest"
	"golang.org/x/sys/unix"
)

// posixExceptions holds what is checked in place of some of go-fuse's cases.
var posixExceptions = map[string]func(t *testing.T, dir string){
	// The database has one path for each file.
	"Link":             refusesHardLink,
	"LinkUnlinkRename": refusesHardLink,
	// The database has no extended attributes.
	"XAttr":      refusesXAttr,
	"XAttrLarge": refusesXAttr,
	// A file's name decides where it is stored, so it cannot begin without one.
	"Tmpfile": func(t *testing.T, dir string) {
		_, err := os.OpenFile(dir, os.O_RDWR|unix.O_TMPFILE, 0o600)
		wantErrno(t, "O_TMPFILE", err, syscall.EOPNOTSUPP)
	},
	// The case expects a process's own locks to conflict, which they do not in a normal folder either.
	"FcntlFlockLocksFile": func(t *testing.T, dir string) {
		for _, kind := range []int16{unix.F_WRLCK, unix.F_RDLCK} {
			check(t, unix.FcntlFlock(openFile(t, dir+"/file", os.O_RDWR|os.O_CREATE).Fd(), unix.F_SETLK, &unix.Flock_t{Type: kind}))
		}
	},
	// The case links to a file of the system. This is the same race with a file of the test's own.
	"OpenSymlinkRace": neverFollowsLinkForCaller,
}

func refusesHardLink(t *testing.T, dir string) {
	writeFiles(t, dir, files{"file": "x"})
	wantErrno(t, "link", os.Link(dir+"/file", dir+"/other"), syscall.EPERM)
}

func refusesXAttr(t *testing.T, dir string) {
	writeFiles(t, dir, files{"file": "x"})
	wantErrno(t, "setxattr", unix.Setxattr(dir+"/file", "user.note", []byte("x"), 0), syscall.ENOTSUP)
	_, err := unix.Getxattr(dir+"/file", "user.note", nil)
	wantErrno(t, "getxattr", err, syscall.ENOTSUP)
}

func neverFollowsLinkForCaller(t *testing.T, dir string) {
	elsewhere := t.TempDir()
	writeFiles(t, elsewhere, files{"target": "not on the mount"})
	writeFiles(t, dir, files{"file": ""})
	device, done := lstat(t, dir).Dev, make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < 100 && err == nil; i++ {
			err = errors.Join(
				os.Symlink(elsewhere+"/target", dir+"/file.tmp"), os.Rename(dir+"/file.tmp", dir+"/file"),
				os.WriteFile(dir+"/file.tmp", nil, 0o644), os.Rename(dir+"/file.tmp", dir+"/file"))
		}
		done <- err
	}()
	for len(done) == 0 {
		if file, err := os.Open(dir + "/file"); err == nil {
			var st syscall.Stat_t
			if err := syscall.Fstat(int(file.Fd()), &st); err == nil && st.Dev == device && st.Size > 0 {
				t.Error("the mount served the link's target")
			}
			file.Close()
		}
	}
	check(t, <-done)
}

// This is not parallel, since some cases count the descriptors of the whole process.
func TestPosix_GoFuseCasesPassOnTrackedFiles(t *testing.T) {
	p := standardProject(t, nil)
	p.mount()
	for name := range posixExceptions {
		equal(t, "go-fuse has the case "+name, posixtest.All[name] != nil, true)
	}
	for name, test := range posixtest.All {
		if instead := posixExceptions[name]; instead != nil {
			test = instead
		}
		var skipped bool
		t.Run(name, func(t *testing.T) {
			defer func() { skipped = t.Skipped() }()
			check(t, os.Mkdir(p.path("all/"+name), 0o755))
			test(t, p.path("all/"+name))
		})
		equal(t, name+" was skipped", skipped, false)
	}
}
