package test

import (
	"os"
	"strings"
	"testing"
)

// modes returns those of some files, separated by spaces.
func (p *project) modes(names ...string) string {
	p.t.Helper()
	return strings.Join(strings.Fields(p.sh(`stat -c %a "$@"`, names...)), " ")
}

const makePrivate = `mkdir -m 700 all/private; echo secret > all/private/a; echo secret > all/b; chmod 640 all/b; echo secret > all/c; chmod 600 all/c`

var privateNames = []string{"all/private", "all/b", "all/c"}

func TestPrivate_ModesSurviveEachWayOfRestoring(t *testing.T) {
	t.Parallel()
	const remove = `rm -r all/private all/b all/c; cat .ghost/pending; `
	for name, script := range map[string]string{
		"a snapshot":              `ghostfs snapshot --tag t; ` + remove + `ghostfs restore t`,
		"a snapshot after gc":     `ghostfs snapshot --tag t; ` + remove + `ghostfs revert --all; ghostfs gc --keep 0s; ghostfs restore t`,
		"revisions":               `ids=$(ghostfs log | awk '$4 == "pending" {print $1}'); ` + remove + `for id in $ids; do ghostfs restore $id; done`,
		"over files that are not": `ghostfs snapshot --tag t; for f in all/b all/c; do echo public > $f; cat .ghost/pending; chmod 644 $f; echo more >> $f; done; ghostfs restore t`,
		"the alert's command":     `cat .ghost/pending; ` + remove + `$(grep -o 'ghostfs restore --deleted [a-z0-9]*' .ghost/alert)`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"all/b": "public"}).onSQLite()
			p.mount()
			p.sh(makePrivate + "; " + script)
			equal(t, "the modes", p.modes(privateNames...), "700 640 600")
			equal(t, "the content", p.sh(`cat all/private/a all/b all/c`), "secret\nsecret\nsecret\n")
		})
	}
}

func TestPrivate_ModesSurviveADraftAndItsPublishing(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/b": "public"})
	p.mount()
	p.sh(`mkdir -m 750 all/earlier; echo secret > all/earlier/a; ghostfs branch create d`)
	p.mount("--branch", "d", "--at", p.outside+"/d")
	equal(t, "in the draft", p.modes(p.outside+"/d/all/earlier"), "750")
	p.sh(`cd ~/d; ` + makePrivate + `; cd -; ghostfs publish d`)
	equal(t, "the modes", p.modes(privateNames...), "700 640 600")
}

func TestPrivate_ModesSurviveSyncsReplicasAndDeploys(t *testing.T) {
	t.Parallel()
	content := files{"all/b": "public", "all/on-disk/a": "secret", "all/d": "public"}
	origin, checkout, d := serverAndCheckout(t, content)
	replica := newProject(t, nil).onSQLite()
	replica.env = append(replica.env, "GHOSTFS_TOKEN="+syncToken)
	check(t, os.Chmod(origin.source("all/on-disk"), 0o710))
	origin.run("reload")
	replica.mount("--follow", d.url, "--at", replica.outside+"/at")
	onReplica := func(want string, names ...string) {
		t.Helper()
		eventually(t, "the replica has "+want, func() bool {
			return strings.Join(strings.Fields(replica.sh(`cd ~/at; stat -c %a "$@" 2>&1 || true`, names...)), " ") == want
		})
	}
	origin.sh(makePrivate + `; chown 65534 all/b; chmod 0 all/d`)
	onReplica("700 640 600 710 400", "all/private", "all/b", "all/c", "all/on-disk", "all/d")

	checkout.run("sync", d.url)
	equal(t, "in a checkout", checkout.modes(privateNames...), "700 640 600")
	origin.run("sync")
	equal(t, "the live owner after a sync", lstat(t, origin.path("all/b")).Uid, nobody)
	origin.sh(`ghostfs deploy -- sh -c 'stat -c %a "$@" > ~/modes; echo deployed > all/d' sh "$@"`, privateNames...)
	equal(t, "in the sources", readFile(t, origin.outside+"/modes"), "700\n640\n600\n")
	equal(t, "after a deploy", origin.read("all/d")+origin.modes("all/d"), "deployed\n600")

	origin.sh(`chmod 755 all/private`)
	onReplica("755", "all/private")
}
