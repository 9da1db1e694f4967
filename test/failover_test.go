package test

import (
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// standby starts a server that follows pg by streaming replication.
func (pg *postgres) standby() *postgres {
	dir, err := os.MkdirTemp(workspace, "")
	check(pg.t, err)
	follower := &postgres{t: pg.t, dir: dir}
	output, err := exec.Command("../scripts/postgres", "follow", dir, pg.dir).CombinedOutput()
	if err != nil {
		pg.t.Fatalf("copy PostgreSQL: %v\n%s", err, output)
	}
	follower.do("start")
	pg.t.Cleanup(func() { follower.do("stop") })
	return follower
}

func (pg *postgres) count(query string) int {
	db, err := sql.Open("pgx", pg.url)
	check(pg.t, err)
	defer db.Close()
	return queryCount(pg.t, db, query)
}

// catchUp returns once a standby has all that its primary has.
func (pg *postgres) catchUp(primary *postgres) {
	position := primary.count(`SELECT (pg_current_wal_lsn() - '0/0')::bigint`)
	eventually(pg.t, "the standby has caught up", func() bool { return pg.count(`SELECT (pg_last_wal_replay_lsn() - '0/0')::bigint`) >= position })
}

func TestFailover_EveryHostConvergesAndTheAlertNamesWhatWasLost(t *testing.T) {
	t.Parallel()
	primary := ownPostgres(t)
	standby := primary.standby()
	url := "postgres://ghostfs@/postgres?host=" + standby.dir + "," + primary.dir
	content := files{"all/a": "source", "all/b": "source", "all/gone": "source"}
	first, late, restarted := standardProject(t, content).on(url), standardProject(t, content).on(url), standardProject(t, content).on(url)
	d := first.listening("mount")
	lateDaemon, restartedDaemon := late.mountElsewhere("--on-change", "cat >> ~/changed"), restarted.mountElsewhere()
	first.write("all/a", "kept")
	first.pending()
	standby.catchUp(primary)
	standby.do("stop")

	first.sh(`printf lost > all/a; printf lost > all/new; rm all/gone; cat .ghost/pending`)
	eventually(t, "the others have those", func() bool {
		return strings.Count(late.read(".ghost/digest.json")+restarted.read(".ghost/pending.json"), "new") >= 2
	})
	heardOf := func(times int) func() bool {
		return func() bool { return strings.Count(late.sh(`cat ~/changed 2>&1 || true`), "all/gone") >= times }
	}
	eventually(t, "its app hears of the deletion", heardOf(1))
	resume := lateDaemon.suspend()
	restartedDaemon.stop()
	primary.do("crash")
	defer primary.do("start")
	standby.do("start")
	eventually(t, "/healthz tells of the standby", func() bool { return strings.Contains(d.api("").want(503, "GET", "/healthz", ""), "standby") })
	first.wantDoctor(1, "the server is a standby")
	dbtest.Exec(t, standby.url, `SELECT pg_promote()`)

	// These take the sequence numbers of the lost ones, and one more.
	for i := range 4 {
		eventually(t, "a save succeeds", func() bool { return first.fsynced("all/b", fmt.Sprint("after ", i)) == nil })
	}
	first.pending()
	resume()
	want := files{"a": "kept", "b": "after 3", "gone": "source"}
	for _, p := range []*project{first, late} {
		eventually(t, "the host has converged", func() bool {
			_, err := os.Stat(p.path("all/new"))
			return os.IsNotExist(err) && p.sh(`cat all/a all/b 2>&1 || true`) == "keptafter 3"
		})
		sameFiles(t, "the host", readFiles(t, p.path("all")), want)
		equal(t, "the digest has the lost file", strings.Contains(p.read(".ghost/digest.json"), "all/new"), false)
	}
	wantAlert := func() {
		t.Helper()
		for _, phrase := range []string{"has lost its changes since", "all/a has lost the edit that root made", "all/new has lost", "all/gone has lost"} {
			contains(t, "the alert", first.read(".ghost/alert"), phrase)
		}
	}
	eventually(t, "the late host has told of it too", func() bool { return strings.Contains(lateDaemon.log(), "all/new has lost") })
	wantAlert()
	eventually(t, "its app hears that the file is back", heardOf(2))
	first.wantDoctor(0, "has lost its changes")
	first.run("reload", "--dismiss")
	equal(t, "the dismissed alert", strings.Contains(first.read(".ghost/alert"), "lost"), false)

	restarted.mountElsewhere()
	wantAlert()
	first.write("all/a", "lost")
	equal(t, "the alert names an edit that was made again", strings.Contains(first.read(".ghost/alert"), "all/a has lost"), false)
	first.run("check")
}

func TestFailover_ADatabaseWithoutTheProjectTakesNoSaves(t *testing.T) {
	t.Parallel()
	database := dbtest.NewPostgres(t)
	p := standardProject(t, files{"all/a": "source"}).on(database)
	p.mount()
	p.write("all/a", "edit")
	p.pending()
	dbtest.Exec(t, database, `UPDATE projects SET uid = 'another'; DELETE FROM changes; UPDATE trees SET head = 0`)
	eventually(t, "the alert says so", func() bool { return strings.Contains(p.read(".ghost/alert"), "without this project") })
	wantErrno(t, "a save", p.fsynced("all/a", "refused"), syscall.EROFS)
	equal(t, "what was staged", p.count(`SELECT COUNT(*) FROM staged`), 0)
}

// pooler starts Debian's PgBouncer in front of pg, with its default settings and some more, and returns its URL.
func (pg *postgres) pooler(settings string) string {
	dir, err := os.MkdirTemp(pg.dir, "")
	check(pg.t, err)
	check(pg.t, os.Chmod(dir, 0o777))
	writeFiles(pg.t, dir, files{"users": `"ghostfs" ""`, "pgbouncer.ini": fmt.Sprintf(
		"[databases]\n* = host=%s\n[pgbouncer]\nunix_socket_dir = %s\nauth_type = trust\nauth_file = %[2]s/users\n%s\n", pg.dir, dir, settings)})
	cmd := exec.Command("/usr/sbin/pgbouncer", "--user", "postgres", dir+"/pgbouncer.ini")
	check(pg.t, cmd.Start())
	pg.t.Cleanup(func() {
		check(pg.t, cmd.Process.Kill())
		_ = cmd.Wait() // it was killed
	})
	eventually(pg.t, "PgBouncer listens", func() bool { _, err := os.Stat(dir + "/.s.PGSQL.6432"); return err == nil })
	return "postgres://ghostfs@/postgres?port=6432&host=" + dir
}

func TestPostgres_AsItIsRun(t *testing.T) {
	t.Parallel()
	pg := ownPostgres(t)
	count := 0
	// database makes one, and returns its URL on a server or pooler.
	database := func(urls ...string) []string {
		count++
		dbtest.Exec(t, pg.url, fmt.Sprint("CREATE DATABASE d", count))
		for i := range urls {
			urls[i] = strings.Replace(urls[i], "/postgres?", fmt.Sprintf("/d%d?", count), 1)
		}
		return urls
	}
	content := files{"all/a": "source"}
	session := pg.pooler("")

	t.Run("session mode", func(t *testing.T) {
		ignoring := pg.pooler("ignore_startup_parameters = search_path")
		for _, options := range []string{"", "&search_path=public", "&options=-csearch_path%3Dpublic"} {
			urls := database(session+options, ignoring+options, pg.url+options)
			pooled, other := standardProject(t, content).on(urls[0]), standardProject(t, content).on(urls[1])
			d, otherDaemon := pooled.mountElsewhere(), other.mountElsewhere()
			pooled.write("all/a", "edit")
			eventually(t, "the other host has the edit", func() bool { return other.read("all/a") == "edit" })
			d.stop()
			otherDaemon.stop()
			equal(t, "without the pooler", pooled.run("cat", "all/a", "--db", urls[2]), "edit")
		}
	})
	t.Run("transaction mode", func(t *testing.T) {
		for _, settings := range []string{"pool_mode = transaction", "pool_mode = statement", "pool_mode = transaction\nserver_round_robin = 1"} {
			p := standardProject(t, content).on(database(pg.pooler(settings))[0])
			contains(t, settings, p.try("mount").stderr, "pooler in transaction mode")
			p.wantDoctor(1, "pool_mode = session")
		}
	})
	t.Run("tables that a pooler has put in the default schema", func(t *testing.T) {
		urls := database(session, pg.url+"&search_path=public")
		p := standardProject(t, content).on(urls[1])
		p.put("all/a", "edit")
		dbtest.Exec(t, urls[1], `CREATE SCHEMA ghostfs`)
		equal(t, "with our schema empty", p.on(urls[0]).run("cat", "all/a"), "edit")
		p.run("reload", "--db", urls[0]+"&search_path=ghostfs")
		contains(t, "with tables in both", p.try("status").stderr, "add search_path=public")
		p.wantDoctor(0, "add search_path=public")
	})
	t.Run("advice", func(t *testing.T) {
		dbtest.Exec(t, pg.url, `CREATE ROLE bot LOGIN`)
		for _, c := range []struct{ setUp, options, cure string }{
			{"", "", `CREATE SCHEMA ghostfs AUTHORIZATION "bot"`},
			{"", "&search_path=content", `CREATE SCHEMA content AUTHORIZATION "bot"`},
			{"CREATE SCHEMA ghostfs", "", `GRANT USAGE, CREATE ON SCHEMA ghostfs TO "bot"`},
			{"", "&search_path=public", `GRANT CREATE ON SCHEMA public TO "bot"`},
		} {
			owner := database(pg.url)[0]
			dbtest.Exec(t, owner, `REVOKE CREATE ON SCHEMA public FROM PUBLIC; `+c.setUp)
			p := standardProject(t, content).on(strings.Replace(owner, "ghostfs@", "bot@", 1) + c.options)
			contains(t, "the error", p.try("reload").stderr, "`"+c.cure+"`")
			p.wantDoctor(1, c.cure)
			dbtest.Exec(t, owner, c.cure)
			p.put("all/a", "edit")
		}
	})
}

func TestFailover_TheAlertNamesTheLostEditsOfADraft(t *testing.T) {
	t.Parallel()
	database := dbtest.NewPostgres(t)
	p := standardProject(t, files{"all/a": "source"}).on(database)
	p.run("branch", "create", "idea")
	p.mount("--branch", "idea", "--at", p.outside+"/idea")
	p.sh(`printf lost > ~/idea/all/a; cat ~/idea/.ghost/pending`)
	const draft = `(SELECT id FROM trees WHERE branch = 'idea')`
	dbtest.Exec(t, database, `DELETE FROM changes WHERE tree = `+draft+` AND seq = (SELECT head FROM trees WHERE branch = 'idea');
		UPDATE trees SET head = head - 1 WHERE branch = 'idea'`)
	eventually(t, "the alert names it", func() bool {
		return strings.Contains(strings.Join(p.status().Alert, "\n"), "all/a in the draft idea has lost the edit")
	})

	dbtest.Exec(t, database, `DELETE FROM changes WHERE tree = `+draft+`; DELETE FROM trees WHERE branch = 'idea'`)
	eventually(t, "the draft's alert says so", func() bool {
		return strings.Contains(readFile(t, p.outside+"/idea/.ghost/alert"), "without this draft")
	})
	equal(t, "a save's status", p.sh(`echo x | dd of=$HOME/idea/all/b conv=fsync 2>/dev/null || echo refused`), "refused\n")
}
