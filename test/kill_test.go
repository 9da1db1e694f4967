package test

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// job is a command that must be safe to kill.
type job struct {
	args []string
	// kills is how many kills must land in the middle of the work. A long run of the crash test raises it.
	kills int
	// prepare gives the next run its work.
	prepare func()
	// begun is polled while the command runs, and reports whether it has got to that work.
	begun func() bool
	// unfinished reports whether the run has left some of the work undone.
	unfinished func() bool
	// verify checks what must hold after any run, killed or not.
	verify func()
}

// killMidway runs a job to its end, and then kills it at random points. Only a kill after the work has begun and
// before it is finished counts, so the machine's speed decides how many runs it takes, and not what they show.
func (p *project) killMidway(j job) {
	p.t.Helper()
	j.prepare()
	start := time.Now()
	p.run(j.args...)
	took := time.Since(start)
	if j.unfinished() {
		p.t.Fatalf("%s has not done its work, though nothing killed it", j.args[0])
	}
	j.verify()

	const maxMisses = 30
	random := rand.New(rand.NewPCG(*crashSeed, 0))
	for range max(j.kills, *crashRounds/20) {
		for misses := 0; ; misses++ {
			if misses == maxMisses {
				p.t.Fatalf("%d kills in a row have missed the work of %s", misses, j.args[0])
			}
			// A miss has come too late, so each one halves the longest delay.
			delay := time.Duration(random.Float64() * float64(took>>misses))
			j.prepare()
			landed := p.killAfter(j, delay) && j.unfinished()
			j.verify()
			if landed {
				break
			}
		}
	}
}

// killAfter kills a run that long after its work has begun. It reports false if the command ended by itself.
func (p *project) killAfter(j job, delay time.Duration) bool {
	p.t.Helper()
	var output strings.Builder
	cmd := p.command(binary, j.args...)
	cmd.Stdout, cmd.Stderr = &output, &output
	check(p.t, cmd.Start())
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for len(ended) == 0 && !j.begun() {
		time.Sleep(200 * time.Microsecond)
	}
	time.Sleep(delay)
	_ = cmd.Process.Kill() // it may have ended
	err := <-ended
	if cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() == syscall.SIGKILL {
		return true
	}
	if err != nil {
		p.t.Fatalf("%s: %v\n%s", j.args[0], err, &output)
	}
	return false
}

// observer looks at a project's database without ghostfs, which would mend what a kill has left.
type observer interface {
	// isWriting reports whether a transaction that writes is open.
	isWriting() bool
	// count answers a query for one number. No command may be running.
	count(query string) int
	// hasTables reports whether the creation of the schema was committed.
	hasTables() bool
	// erase leaves the database as it was before its first use.
	erase()
}

func (p *project) observe() observer {
	if !dbtest.OnPostgres() {
		return sqliteObserver{p.t, p.path(".ghost-data")}
	}
	location := dbtest.NewPostgres(p.t)
	p.on(location)
	db, err := sql.Open("pgx", location)
	check(p.t, err)
	p.t.Cleanup(func() { db.Close() })
	return postgresObserver{p.t, db}
}

func queryCount(t *testing.T, db *sql.DB, query string) (n int) {
	t.Helper()
	check(t, db.QueryRow(query).Scan(&n))
	return n
}

type sqliteObserver struct {
	t   *testing.T
	dir string
}

func (o sqliteObserver) isWriting() bool {
	// In WAL mode, a writer locks this byte of the shared-memory file.
	const writeLock = 120
	file, err := os.Open(o.dir + "/ghost.db-shm")
	if os.IsNotExist(err) {
		return false
	}
	check(o.t, err)
	defer file.Close()
	lock := unix.Flock_t{Type: unix.F_RDLCK, Start: writeLock, Len: 1}
	check(o.t, unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &lock))
	return lock.Type != unix.F_UNLCK
}

// count reads a copy, since opening the database would recover its log before ghostfs has had to.
func (o sqliteObserver) count(query string) int {
	copied := o.t.TempDir()
	defer os.RemoveAll(copied)
	check(o.t, os.CopyFS(copied, os.DirFS(o.dir)))
	db := connect(o.t, copied+"/ghost.db")
	defer db.Close()
	return queryCount(o.t, db, query)
}

func (o sqliteObserver) hasTables() bool {
	return o.count(`SELECT COUNT(*) FROM sqlite_master WHERE name = 'settings'`) > 0
}

func (o sqliteObserver) erase() { check(o.t, os.RemoveAll(o.dir)) }

type postgresObserver struct {
	t  *testing.T
	db *sql.DB
}

const countSessions = `SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'ghostfs'`

func (o postgresObserver) isWriting() bool {
	return queryCount(o.t, o.db, countSessions+` AND backend_xid IS NOT NULL`) > 0
}

func (o postgresObserver) count(query string) int {
	// The server carries out a commit that was sent just before the kill.
	eventually(o.t, "the command's sessions have ended", func() bool { return queryCount(o.t, o.db, countSessions) == 0 })
	return queryCount(o.t, o.db, query)
}

func (o postgresObserver) hasTables() bool {
	return o.count(`SELECT COUNT(*) FROM pg_tables WHERE tablename = 'settings'`) > 0
}

func (o postgresObserver) erase() {
	execute(o.t, o.db, `DROP SCHEMA public CASCADE; CREATE SCHEMA public`)
}

func TestCrash_KilledSchemaCreationLeavesUsableDatabase(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	db := p.observe()
	p.killMidway(job{
		args:       []string{"reload"},
		kills:      4,
		prepare:    db.erase,
		begun:      db.isWriting,
		unfinished: func() bool { return !db.hasTables() },
		verify: func() {
			equal(t, "content", p.run("cat", "flows/f.json"), oldText)
			p.run("check")
		},
	})
}

func TestCrash_KilledImportIsFinishedByTheNext(t *testing.T) {
	t.Parallel()
	const filesPerBuild = 60
	// With one root, the import is the first thing that a reload writes.
	p := newProject(t, files{"ghostfs.toml": "[[root]]\npath = \"all\"\n", "all/": ""})
	db, sources, builds := p.observe(), files{}, 0
	p.killMidway(job{
		args:  []string{"reload"},
		kills: 4,
		prepare: func() {
			builds++
			for i := range filesPerBuild {
				sources[strconv.Itoa(i)] = noise(fmt.Sprint(builds, "/", i), 100+i*i*i)
			}
			writeFiles(t, p.path("all"), sources)
		},
		begun: db.isWriting,
		unfinished: func() bool {
			imported := db.count(`SELECT COUNT(*) FROM changes WHERE kind = 'import'`)
			equal(t, "files of a build that was imported in part", imported%filesPerBuild, 0)
			return imported < builds*filesPerBuild
		},
		verify: func() {
			p.run("check")
			d := p.mount()
			sameFiles(t, "the mount", readFiles(t, p.path("all")), sources)
			equal(t, "pending and alert", p.read(".ghost/pending")+p.read(".ghost/alert"), "")
			d.stop()
		},
	})
}

func TestCrash_KilledBackupIsWholeOrMissing(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/large": noise("large", streamed)})
	p.put("flows/f.json", newText)
	folder := p.outside + "/backups"
	backup := folder + "/backup.db"
	isMissing := func() bool {
		_, err := os.Stat(backup)
		return os.IsNotExist(err)
	}
	p.killMidway(job{
		args:  []string{"backup", backup},
		kills: 4,
		prepare: func() {
			check(t, os.RemoveAll(folder))
			check(t, os.Mkdir(folder, 0o755))
		},
		begun: func() bool {
			entries, err := os.ReadDir(folder)
			check(t, err)
			return len(entries) > 0
		},
		unfinished: isMissing,
		verify: func() {
			if isMissing() {
				p.run("backup", backup)
			}
			contains(t, "the check", p.run("check", "--db", backup), "Checked 2 files")
			equal(t, "the edit", p.run("cat", "--db", backup, "flows/f.json"), newText)
		},
	})
	p.run("check")
}

func TestCrash_KilledGCKeepsLiveAndPendingContent(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText, "all/large": noise("first", 1<<20)})
	db := p.observe()
	first := p.put("flows/f.json", "first")
	p.put("flows/f.json", newText)
	var (
		live  string
		blobs int
	)
	const countBlobs = `SELECT COUNT(*) FROM blobs`
	gc := []string{"gc", "--keep", "0s"}
	intact := func() {
		p.run("check")
		equal(t, "the large file is whole", p.run("cat", "all/large") == live, true)
		equal(t, "a pending revision", p.run("cat", "flows/f.json", "--rev", first), "first")
	}
	p.killMidway(job{
		args:  gc,
		kills: 4,
		prepare: func() {
			live = noise(live, 1<<20)
			p.write("all/large", live)
			p.run("reload")
			blobs = db.count(countBlobs)
		},
		begun:      db.isWriting,
		unfinished: func() bool { return db.count(countBlobs) == blobs },
		verify:     intact,
	})
	p.run(gc...)
	equal(t, "the next gc removes what the killed one has left", db.count(countBlobs) < blobs, true)
	intact()
}
