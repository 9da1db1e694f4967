package test

import (
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// hostsOn mounts count copies of a project at once, all on one database.
func hostsOn(t *testing.T, database string, count int, content files) (hosts []*project, daemons []*daemon) {
	hosts, daemons = make([]*project, count), make([]*daemon, count)
	var group sync.WaitGroup
	for i := range hosts {
		hosts[i] = standardProject(t, content).on(database)
		group.Go(func() { daemons[i] = hosts[i].mount() })
	}
	if group.Wait(); t.Failed() {
		t.FailNow()
	}
	return hosts, daemons
}

// postgres is a server of one test, which that may crash.
type postgres struct {
	t        *testing.T
	dir, url string
}

func ownPostgres(t *testing.T) *postgres {
	dir, err := os.MkdirTemp(workspace, "")
	check(t, err)
	pg := &postgres{t: t, dir: dir}
	pg.do("start")
	t.Cleanup(func() { pg.do("stop") })
	return pg
}

func (pg *postgres) do(action string) {
	// A crash of the server loses nothing that the kernel has, so there is no need to wait for the disk.
	output, err := exec.Command("../scripts/postgres", action, pg.dir, "-c", "fsync=off").CombinedOutput()
	if err != nil {
		pg.t.Fatalf("%s PostgreSQL: %v\n%s", action, err, output)
	} else if action == "start" {
		pg.url = strings.TrimSpace(string(output))
	}
}

// mountElsewhere starts a daemon that others on this machine cannot call, as on another one.
// It still reaches PostgreSQL, whose socket is a file.
func (p *project) mountElsewhere(args ...string) *daemon {
	p.t.Helper()
	return p.startWith(func(cmd *exec.Cmd) {
		cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWNET
		cmd.Env = append(slices.Clip(cmd.Env), "GHOSTFS_RUN_DIR="+p.outside+"/run")
	}, "mount", args...)
}

func TestCluster_HostsThatStartTogetherImportOnce(t *testing.T) {
	t.Parallel()
	hosts, _ := hostsOn(t, dbtest.NewPostgres(t), 4, files{"flows/a.json": "1", "all/b": "1"})
	equal(t, "the changes", strings.Count(hosts[0].run("log"), "\n"), 2)
}

const watchScript = `
const fs = require("fs"), [folder, file] = process.argv.slice(1)
const show = (from, name) => {
	let content = "gone"
	try { content = fs.readFileSync(folder + "/" + name, "utf8") } catch {}
	console.log(from, name, content)
}
fs.watch(folder, (_, name) => show("folder", name))
fs.watch(folder + "/" + file, () => show("file", file))
console.log("watching")`

// watch runs Node's fs.watch on a folder and on a file in it, and returns a wait for what it reads on an event.
func (p *project) watch(folder, file string) (await func(line string)) {
	output := &daemon{}
	cmd := p.command("node", "-e", watchScript, folder, file)
	cmd.Dir, cmd.Stdout, cmd.Stderr = "/", output, output
	check(p.t, cmd.Start())
	p.t.Cleanup(func() {
		check(p.t, cmd.Process.Kill())
		_ = cmd.Wait() // it was killed
	})
	await = func(line string) {
		p.t.Helper()
		eventually(p.t, "the watcher has seen: "+line, func() bool { return strings.Contains(output.log(), line+"\n") })
	}
	await("watching")
	return await
}

func TestCluster_SaveOnOneHostShowsOnAnotherAndWakesItsWatchers(t *testing.T) {
	t.Parallel()
	database, content := dbtest.NewPostgres(t), files{"flows/a.json": "old", "flows/b.json": "old"}
	hosts, _ := hostsOn(t, database, 1, content)
	here, there := hosts[0], standardProject(t, content).on(database)
	there.mountElsewhere()
	await := there.watch(there.path("flows"), "a.json")

	for _, text := range []string{"first", "second"} {
		here.write("flows/a.json", text)
		await("folder a.json " + text)
		await("file a.json " + text)
	}
	reader := openFile(t, there.path("flows/a.json"), os.O_RDONLY)
	here.sh(`printf 'much longer' > flows/a.json; printf new > flows/c.json; rm flows/b.json`)
	await("file a.json much longer")
	await("folder c.json new")
	await("folder b.json gone")
	held, err := io.ReadAll(reader)
	check(t, err)
	equal(t, "what an open reader sees", string(held), "second")
	for _, name := range []string{".ghost/pending", ".ghost/digest.json"} {
		equal(t, name, there.read(name), here.read(name))
	}
	sameFiles(t, "the other host", readFiles(t, there.path("flows")), readFiles(t, here.path("flows")))
	sameFiles(t, "its sources", readFiles(t, there.source("flows/")), files{"a.json": "old", "b.json": "old"})
}

func TestCluster_AgreesAfterARestartOfPostgresAndAKilledDaemon(t *testing.T) {
	t.Parallel()
	pg := ownPostgres(t)
	hosts, daemons := hostsOn(t, pg.url, 3, files{"all/shared": "source"})
	var (
		mu           sync.Mutex
		acknowledged = map[string]string{} // by content, the file
		savesByHost  = make([]atomic.Int64, len(hosts))
		done         atomic.Bool
		group        sync.WaitGroup
	)
	for h, host := range hosts {
		// A descriptor of the mount never leads to the sources, also while nothing is mounted.
		dir := fmt.Sprintf("/proc/self/fd/%d/", openFile(t, host.path("all"), os.O_RDONLY).Fd())
		group.Go(func() {
			for i := 0; !done.Load(); i++ {
				name, content := []string{"shared", fmt.Sprint("own-", h, "-", i%5)}[i%2], fmt.Sprint("save ", i, " by ", h)
				if os.WriteFile(dir+name, []byte(content), 0o644) == nil {
					mu.Lock()
					acknowledged[content] = name
					mu.Unlock()
					savesByHost[h].Add(1)
				}
				time.Sleep(5 * time.Millisecond)
			}
		})
	}
	stop := sync.OnceFunc(func() { done.Store(true); group.Wait() })
	defer stop()
	progress := func(writing ...int) {
		before := make([]int64, len(hosts))
		for _, h := range writing {
			before[h] = savesByHost[h].Load()
		}
		for _, h := range writing {
			eventually(t, fmt.Sprint("saves go on at host ", h), func() bool { return savesByHost[h].Load() > before[h]+20 })
		}
	}
	progress(0, 1, 2)
	pg.do("crash")
	pg.do("start")
	progress(0, 1, 2)
	daemons[2].kill()
	progress(0, 1)
	hosts[2].mount()
	progress(0, 1) // the third writer's descriptor is of the dead mount
	stop()

	// What the killed daemon has staged is sealed once another finds it dead.
	eventually(t, "nothing is staged", func() bool { return hosts[0].count("SELECT COUNT(*) FROM staged") == 0 })
	eventually(t, "the hosts agree", func() bool {
		for _, host := range hosts {
			host.pending()
		}
		first := readFiles(t, hosts[0].path("all"))
		return maps.Equal(first, readFiles(t, hosts[1].path("all"))) && maps.Equal(first, readFiles(t, hosts[2].path("all")))
	})
	inHistory := map[string]string{}
	for name, content := range readFiles(t, hosts[0].path(".ghost/history/all")) {
		if !strings.HasSuffix(name, "/") {
			inHistory[content] = filepath.Dir(name)
		}
	}
	for content, name := range acknowledged {
		equal(t, "the file with "+content+" in its history", inHistory[content], name)
	}
	equal(t, "the file with an empty version", inHistory[""], "")
	hosts[1].run("check")
}

// freezer passes a socket through to PostgreSQL until it is told to go silent.
func freezer(t *testing.T, pg *postgres) (url string, frozen *sync.RWMutex) {
	dir := t.TempDir()
	listener, err := net.Listen("unix", dir+"/.s.PGSQL.5432")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	frozen = new(sync.RWMutex)
	pass := func(to, from net.Conn) {
		defer to.Close()
		for buffer := make([]byte, 32<<10); ; {
			n, err := from.Read(buffer)
			frozen.RLock()
			_, _ = to.Write(buffer[:n]) // the other direction notices a failure
			frozen.RUnlock()
			if err != nil {
				return
			}
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("unix", pg.dir+"/.s.PGSQL.5432"); err != nil {
				client.Close()
			} else {
				go pass(client, server)
				go pass(server, client)
			}
		}
	}()
	return strings.Replace(pg.url, "ghostfs@", "ghostfs:the-password@", 1) + "&host=" + dir, frozen
}

func TestCluster_Outage(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"down", "silent"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			pg := ownPostgres(t)
			url, frozen := freezer(t, pg)
			url = strings.Replace(url, "host="+pg.dir+"&", "", 1)
			p := standardProject(t, files{"all/a": "cached"}).on(url)
			// The schema is created with the usual timeouts, since that is the slowest work here.
			p.run("reload")
			d := p.withShortTimeouts().listening("mount")
			health := func() int {
				response, err := http.Get(d.url + "/healthz")
				check(t, err)
				response.Body.Close()
				return response.StatusCode
			}
			p.write("all/b", "saved")
			equal(t, "before", p.read("all/a"), "cached")
			p.pending()
			recover := func() { pg.do("start") }
			if kind == "down" {
				pg.do("crash")
			} else {
				frozen.Lock()
				recover = frozen.Unlock
			}
			recover = sync.OnceFunc(recover)
			defer recover()

			equal(t, "a cached read", p.read("all/a"), "cached")
			equal(t, "the health", health(), http.StatusServiceUnavailable)
			wantErrno(t, "a save", os.WriteFile(p.path("all/b"), []byte("refused"), 0o644), syscall.EIO)
			eventually(t, "a shell hears of the outage", func() bool { return p.exec(p.command("sh", "-c", "echo x > all/b")).status != 0 })
			recover()
			eventually(t, "the daemon is healthy", func() bool { return health() == http.StatusOK })
			equal(t, "the file whose save failed", p.read("all/b"), "saved")
			eventually(t, "a save succeeds", func() bool { return os.WriteFile(p.path("all/a"), []byte("after"), 0o644) == nil })
			d.stop()
			equal(t, "the live content", p.run("cat", "all/a")+p.run("cat", "all/b"), "aftersaved")
			equal(t, "the log has the password", strings.Contains(d.log(), "the-password"), false)
		})
	}
}

func TestFollow_ReplicaTracksItsOriginAndOutlivesIt(t *testing.T) {
	t.Parallel()
	origin, _, d := serverAndCheckout(t, files{"flows/a.json": "old", "all/secret": "x"})
	replica := newProject(t, nil)
	at := replica.outside + "/content"
	replica.env = append(replica.env, "GHOSTFS_TOKEN="+syncToken)
	follower := replica.mount("--follow", d.url, "--at", at)
	equal(t, "the first read", readFile(t, at+"/flows/a.json"), "old")

	t.Run("watchers", func(t *testing.T) {
		watcher := *replica
		watcher.t = t
		await := watcher.watch(at+"/flows", "a.json")
		origin.sh(`printf new > flows/a.json; printf x > flows/b.json`)
		await("file a.json new")
		await("folder b.json x")
		origin.sh(`mkdir flows/k; echo > flows/k/1.json; echo > flows/k/2.json`)
		eventually(t, "the folder is there", func() bool { _, err := os.Stat(at + "/flows/k/2.json"); return err == nil })
		await = watcher.watch(at+"/flows", "a.json")
		origin.sh(`rm -r flows/k`)
		await("folder k gone")
	})
	contains(t, "the digest", readFile(t, at+"/digest.json"), `"flows/a.json":"new"`)
	_, err := os.OpenFile(at+"/flows/a.json", os.O_WRONLY, 0)
	wantErrno(t, "a write", err, syscall.EROFS)
	equal(t, "ghostfs cat", replica.run("cat", "flows/a.json"), "new")
	contains(t, "ghostfs put", replica.try("put", "flows/a.json").stderr, "this is a replica")

	follower.stop()
	replica.env = append(replica.env, "GHOSTFS_TOKEN="+strings.TrimSpace(origin.run("token", "create", "narrow", "--glob", "flows")))
	d.stop()
	replica.mount("--follow", d.url, "--at", at)
	equal(t, "a read while the origin is down", readFile(t, at+"/all/secret"), "x")
	origin.start("serve", "--listen", strings.TrimPrefix(d.url, "http://"))
	eventually(t, "what the token may not see is gone", func() bool {
		_, err := os.Stat(at + "/all")
		return os.IsNotExist(err)
	})
	sameFiles(t, "the replica", readFiles(t, at+"/flows"), files{"a.json": "new", "b.json": "x"})
}

func TestSave_OverAnImportThatItNeverSawIsMergedWithIt(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "1\n2\n3\n"})
	p.mount()
	editor := openFile(t, p.path("all/a"), os.O_WRONLY)
	p.put("all/a", "from elsewhere")
	equal(t, "the file while it is open but unchanged", p.read("all/a"), "from elsewhere")
	p.run("revert", "all/a")

	writeString(t, editor, "E")
	check(t, os.WriteFile(p.source("all/a"), []byte("1\n2\ndeployed\n"), 0o644))
	p.run("reload")
	check(t, editor.Close())
	p.run("sync")
	equal(t, "the source", readFile(t, p.source("all/a")), "E\n2\ndeployed\n")
}
