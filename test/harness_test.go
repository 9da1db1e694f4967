// Package test drives the built ghostfs binary on real mounts. It needs root, /dev/fuse and the tools that
// scripts/test installs.
package test

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/moby/sys/mountinfo"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// patience bounds every wait, so that a hang fails one test rather than the run.
const patience = time.Minute

// workspace holds the binary and every test's folders. Other users can enter it.
var workspace, binary string

func TestMain(m *testing.M) {
	err := build()
	if err == nil {
		m.Run()
	}
	if err = errors.Join(err, os.RemoveAll(workspace)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func build() (err error) {
	if os.Geteuid() != 0 {
		return errors.New("these tests mount and change users, which takes root: run scripts/test")
	}
	syscall.Umask(0o022)
	if workspace, err = os.MkdirTemp("", "ghostfs-test-"); err != nil {
		return err
	}
	if workspace, err = filepath.EvalSymlinks(workspace); err != nil {
		return err
	}
	binary = filepath.Join(workspace, "ghostfs")
	// Debugging information takes much of the linker's time, and stack traces do not need it.
	args := []string{"build", "-buildvcs=false", "-ldflags=-w", "-o", binary}
	if isRaceBuild() {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "../cmd/ghostfs")...).CombinedOutput(); err != nil {
		return fmt.Errorf("build ghostfs: %w\n%s", err, output)
	}
	return os.Chmod(workspace, 0o755)
}

// isRaceBuild reports whether the tests run with the race detector, as they do in CI.
func isRaceBuild() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// files maps slash-separated paths to content. A path that ends in a slash is a folder.
type files map[string]string

// twoRoots has a root that tracks some names, and one that tracks all.
const twoRoots = "[[root]]\npath = \"flows\"\nglob = \"**/*.json\"\n\n[[root]]\npath = \"all\"\n"

// project is a project folder of one test.
type project struct {
	t   *testing.T
	dir string
	// outside is a folder beside the project, for databases, mountpoints and tools' files.
	outside string
	// env is added to the environment of every command.
	env []string
	// disks reach the sources, also while they are hidden under a mount.
	disks map[string]*os.File
	// sight is what its daemons can find out about their callers.
	sight sight
}

// newProject makes a project with exactly these files. When the test ends, what is still mounted is unmounted,
// and a race report from any of its processes fails the test.
func newProject(t *testing.T, content files) *project {
	t.Helper()
	base, err := os.MkdirTemp(workspace, "")
	check(t, err)
	check(t, os.Chmod(base, 0o755))
	p := &project{t: t, dir: base + "/project", outside: base + "/outside", disks: map[string]*os.File{}}
	writeFiles(t, base, files{"project/": "", "outside/": "", "races/": ""})
	check(t, os.Chmod(base+"/races", 0o777))
	p.env = []string{
		"PATH=" + workspace + ":" + os.Getenv("PATH"), "HOME=" + p.outside, "LC_ALL=C.UTF-8", "GIT_CONFIG_NOSYSTEM=1",
		// A process with the race detector starts faster if the detector leaves the size of pages to the kernel.
		"GORACE=atexit_sleep_ms=0 no_huge_pages_for_shadow=0 log_path=" + base + "/races/report",
	}
	if dbtest.OnPostgres() {
		p.env = append(p.env, "GHOSTFS_DB="+dbtest.NewPostgres(t))
	}
	t.Cleanup(func() {
		if len(mountsUnder(t, base)) > 0 {
			p.try("unmount")
		}
		for _, path := range slices.Backward(mountsUnder(t, base)) {
			t.Errorf("%s stayed mounted (detaching it: %v)", path, syscall.Unmount(path, syscall.MNT_DETACH))
		}
		for name, report := range readFiles(t, base+"/races") {
			t.Errorf("%s:\n%s", name, report)
		}
		check(t, os.RemoveAll(base))
	})
	writeFiles(t, p.dir, content)
	p.pinSources()
	return p
}

// standardProject makes a project with the roots flows (**/*.json) and all (**/*), and these files.
func standardProject(t *testing.T, content files) *project {
	t.Helper()
	all := files{"ghostfs.toml": twoRoots, "flows/": "", "all/": ""}
	maps.Copy(all, content)
	return newProject(t, all)
}

// exampleProject makes a copy of the example bot.
func exampleProject(t *testing.T) *project {
	t.Helper()
	return newProject(t, readFiles(t, "example-bot"))
}

// on has the project use that database, whichever engine this run is on.
func (p *project) on(database string) *project {
	p.env = append(p.env, "GHOSTFS_DB="+database)
	return p
}

// onSQLite is for a test of what only SQLite has, such as a file, or of what needs no database.
// It has the project use its default database.
func (p *project) onSQLite() *project { return p.on("") }

// withShortTimeouts is for a test that waits until ghostfs gives up on its database. Other tests keep the usual
// timeouts, which a busy machine does not reach.
func (p *project) withShortTimeouts() *project {
	p.env = append(p.env, "GHOSTFS_TEST_SHORT_TIMEOUTS=1")
	return p
}

// pinSources opens the project's folders, which must not be mounted over yet.
func (p *project) pinSources() {
	entries, err := os.ReadDir(p.dir)
	check(p.t, err)
	for _, entry := range entries {
		if entry.IsDir() {
			dir, err := os.Open(p.path(entry.Name()))
			check(p.t, err)
			p.disks[entry.Name()] = dir
			p.t.Cleanup(func() { dir.Close() })
		}
	}
}

// path returns the absolute form of a project-relative path.
func (p *project) path(name string) string { return filepath.Join(p.dir, name) }

// source returns a path to the disk below any mount, for a name in one of the project's first folders.
func (p *project) source(name string) string {
	top, rest, _ := strings.Cut(name, "/")
	return fmt.Sprintf("/proc/self/fd/%d/%s", p.disks[top].Fd(), rest)
}

func (p *project) read(name string) string {
	p.t.Helper()
	return readFile(p.t, p.path(name))
}

func (p *project) write(name, content string) {
	p.t.Helper()
	check(p.t, os.WriteFile(p.path(name), []byte(content), 0o644))
}

// result is how a command ended.
type result struct {
	stdout, stderr string
	status         int
}

// command prepares a program to run in the project folder.
func (p *project) command(name string, args ...string) *exec.Cmd {
	if !slices.ContainsFunc(p.env, func(variable string) bool { return strings.HasPrefix(variable, "GHOSTFS_DB=") }) {
		dbtest.RepeatOnPostgres(p.t) // the test has left the choice of the database to the run
	}
	// A daemon is such a command too, and has to outlast the longest test on a busy machine.
	ctx, cancel := context.WithTimeout(context.Background(), 10*patience)
	p.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Env, cmd.WaitDelay = p.dir, p.env, patience
	return cmd
}

func (p *project) exec(cmd *exec.Cmd) result {
	p.t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		p.t.Fatalf("%v: %v", cmd.Args, err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// succeed runs a command that must exit 0, and returns its output.
func (p *project) succeed(cmd *exec.Cmd) string {
	p.t.Helper()
	r := p.exec(cmd)
	if r.status != 0 {
		p.t.Fatalf("%v: exit status %d\n%s%s", cmd.Args, r.status, r.stdout, r.stderr)
	}
	return r.stdout
}

// try runs ghostfs, which may fail.
func (p *project) try(args ...string) result {
	p.t.Helper()
	return p.exec(p.command(binary, args...))
}

// run runs ghostfs, which must succeed, and returns its output.
func (p *project) run(args ...string) string {
	p.t.Helper()
	return p.succeed(p.command(binary, args...))
}

// sh runs a script that must succeed, with ghostfs on its PATH, and returns its output.
func (p *project) sh(script string, args ...string) string {
	p.t.Helper()
	return p.succeed(p.command("sh", append([]string{"-ec", script, "sh"}, args...)...))
}

// put saves a file with `ghostfs put`, and returns the revision's ID.
func (p *project) put(name, content string) string {
	p.t.Helper()
	cmd := p.command(binary, "put", name)
	cmd.Stdin = strings.NewReader(content)
	return strings.TrimSpace(p.succeed(cmd))
}

// pending returns the IDs in .ghost/pending of a mount in place.
func (p *project) pending() []string {
	p.t.Helper()
	return strings.Fields(p.read(".ghost/pending"))
}

type revision struct {
	File   string `json:"file"`
	ID     string `json:"revision"`
	Author string `json:"created_by"`
	Event  string `json:"event"`
}

// revisions returns .ghost/pending.json of a mount in place.
func (p *project) revisions() map[string][]revision {
	p.t.Helper()
	return decode[map[string][]revision](p.t, p.read(".ghost/pending.json"))
}

// wantEvents checks all pending revisions of a mount in place, given in any order as "updated flows/a.json".
func (p *project) wantEvents(want ...string) {
	p.t.Helper()
	var got []string
	for root, revisions := range p.revisions() {
		for _, r := range revisions {
			got = append(got, r.Event+" "+root+"/"+r.File)
		}
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		p.t.Errorf("pending revisions are %q, want %q", got, want)
	}
}

type statusReport struct {
	Daemons []struct{ PID int }
	Pending []struct {
		Path, Event, Author string
		Revisions           []string
	}
	Alert []string
}

// status returns `ghostfs status --json`, which needs no mount.
func (p *project) status() statusReport {
	p.t.Helper()
	return decode[statusReport](p.t, p.run("status", "--json"))
}

// daemon is a ghostfs in the foreground.
type daemon struct {
	t   *testing.T
	cmd *exec.Cmd
	// url is where it listens, if it does.
	url    string
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

// mount starts `ghostfs mount`, and returns when it is ready.
func (p *project) mount(args ...string) *daemon {
	p.t.Helper()
	return p.start("mount", args...)
}

// start starts a command that is a daemon, and returns when it is ready. It is stopped when the test ends.
func (p *project) start(command string, args ...string) *daemon {
	p.t.Helper()
	return p.startWith(func(*exec.Cmd) {}, command, args...)
}

func (p *project) startWith(adjust func(*exec.Cmd), command string, args ...string) *daemon {
	p.t.Helper()
	d := p.launch(p.command(binary, append([]string{command, "--log-format", "json"}, args...)...), func(cmd *exec.Cmd) {
		p.sight.apply(p.t, cmd)
		adjust(cmd)
	})
	eventually(p.t, "the daemon is ready", func() bool {
		running := d.running()
		for line := range strings.Lines(d.log()) {
			var record struct{ Msg, URL string }
			if json.Unmarshal([]byte(line), &record) == nil && record.Msg == "ready" {
				d.url = record.URL
				return true
			}
		}
		if !running {
			p.t.Fatal("the daemon exited before it was ready")
		}
		return false
	})
	return d
}

// launch starts a command that goes on until it is stopped, or the test ends.
func (p *project) launch(cmd *exec.Cmd, adjust func(*exec.Cmd)) *daemon {
	d := &daemon{t: p.t, exited: make(chan struct{}), cmd: cmd}
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = d, d, &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	adjust(cmd)
	check(p.t, cmd.Start())
	go func() {
		_ = cmd.Wait() // wait reports the status
		close(d.exited)
	}()
	p.t.Cleanup(func() {
		if d.running() {
			d.stop()
		}
		if p.t.Failed() {
			p.t.Logf("the output of %s:\n%s", cmd.Path, d.log())
		}
	})
	return d
}

func (d *daemon) Write(data []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.output.Write(data)
}

// log returns all that the daemon has printed.
func (d *daemon) log() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.output.String()
}

func (d *daemon) running() bool {
	select {
	case <-d.exited:
		return false
	default:
		return true
	}
}

func (d *daemon) signal(sig syscall.Signal) {
	d.t.Helper()
	check(d.t, d.cmd.Process.Signal(sig))
}

// wait returns the daemon's exit status.
func (d *daemon) wait() int {
	d.t.Helper()
	select {
	case <-d.exited:
	case <-time.After(patience):
		d.t.Error("the daemon does not exit")
		d.signal(syscall.SIGKILL)
		// It may be waiting in the kernel for one of its own requests.
		for _, path := range mountsUnder(d.t, filepath.Dir(d.cmd.Dir)) {
			_ = syscall.Unmount(path, syscall.MNT_FORCE)
		}
		<-d.exited
	}
	return d.cmd.ProcessState.ExitCode()
}

// stop ends the daemon with SIGTERM, after which it must exit 0.
func (d *daemon) stop() {
	d.t.Helper()
	// A daemon that has been unmounted may be just ending by itself.
	if err := d.cmd.Process.Signal(syscall.SIGTERM); !errors.Is(err, os.ErrProcessDone) {
		check(d.t, err)
	}
	equal(d.t, "the daemon's exit status", d.wait(), 0)
}

// kill ends the daemon with SIGKILL, which leaves its mounts dead.
func (d *daemon) kill() {
	d.t.Helper()
	d.signal(syscall.SIGKILL)
	d.wait()
}

// mountsUnder returns the mountpoints at and below dir.
func mountsUnder(t *testing.T, dir string) (paths []string) {
	t.Helper()
	mounts, err := mountinfo.GetMounts(mountinfo.PrefixFilter(dir))
	check(t, err)
	for _, mount := range mounts {
		paths = append(paths, mount.Mountpoint)
	}
	return paths
}

// eventually waits for what has no moment by which it is promised, such as the effect of a signal.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func contains(t *testing.T, what, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("%s lacks %q:\n%s", what, want, got)
	}
}

func wantErrno(t *testing.T, what string, err error, want syscall.Errno) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %q", what, err, want)
	}
}

func sameFiles(t *testing.T, what string, got, want files) {
	t.Helper()
	for name, content := range want {
		if found, ok := got[name]; !ok {
			t.Errorf("%s: %s is missing", what, name)
		} else if found != content {
			t.Errorf("%s: %s is %.100q, want %.100q", what, name, found, content)
		}
	}
	for name := range got {
		if _, ok := want[name]; !ok {
			t.Errorf("%s: %s should not be there", what, name)
		}
	}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return string(content)
}

// openFile opens a file until the test ends, unless the test closes it sooner.
func openFile(t *testing.T, path string, flags int) *os.File {
	t.Helper()
	file, err := os.OpenFile(path, flags, 0o644)
	check(t, err)
	t.Cleanup(func() { file.Close() })
	return file
}

func writeString(t *testing.T, file *os.File, text string) {
	t.Helper()
	_, err := file.WriteString(text)
	check(t, err)
}

func lstat(t *testing.T, path string) (st syscall.Stat_t) {
	t.Helper()
	if err := syscall.Lstat(path, &st); err != nil {
		t.Fatalf("lstat %s: %v", path, err)
	}
	return st
}

func writeFiles(t *testing.T, dir string, content files) {
	t.Helper()
	for name, text := range content {
		path := dir + "/" + name
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if !strings.HasSuffix(name, "/") {
			check(t, os.WriteFile(path, []byte(text), 0o644))
		}
	}
}

// readFiles returns all that is below dir, with a symbolic link as "-> target".
func readFiles(t *testing.T, dir string) files {
	t.Helper()
	found := files{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == "." || entry.Type() == fs.ModeSocket:
		case entry.IsDir():
			found[name+"/"] = ""
		case entry.Type() == fs.ModeSymlink:
			var target string
			target, err = os.Readlink(dir + "/" + name)
			found[name] = "-> " + target
		default:
			found[name] = readFile(t, dir+"/"+name)
		}
		return err
	}))
	return found
}

// count answers a query for one number behind the daemon's back, since asking that would end its waits.
func (p *project) count(query string) int {
	p.t.Helper()
	driver, location := "sqlite3", ""
	for _, variable := range p.env {
		if value, found := strings.CutPrefix(variable, "GHOSTFS_DB="); found {
			location = value
		}
	}
	if strings.Contains(location, "://") {
		driver = "pgx"
	}
	db, err := sql.Open(driver, cmp.Or(location, p.path(".ghost-data/ghost.db")))
	check(p.t, err)
	defer db.Close()
	return queryCount(p.t, db, query)
}

// await waits until a table has a row that meets a condition.
func (p *project) await(table, condition string) {
	p.t.Helper()
	eventually(p.t, table+" has "+condition, func() bool { return p.count("SELECT COUNT(*) FROM "+table+" WHERE "+condition) > 0 })
}

func pidOf(d *daemon) string { return strconv.Itoa(d.cmd.Process.Pid) }
