package test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

var gitflowSeeds = flag.Uint64("gitflow.seeds", 2, "how many histories TestGitFlow tries")

// gitflow is a team that edits on the server, syncs to git, commits, reverts, deploys and rolls back. Each change makes
// a key of its own "set", so nothing conflicts and every key has one right value.
type gitflow struct {
	*project
	url    string
	random *rand.Rand
	// edited has the keys that were set on the server, and not reverted in a build that was deployed.
	edited map[string]bool
	// reverted has those whose sync commit was reverted.
	reverted map[string]bool
	// unsynced is the edits since the last sync, and revertible those of the last commit, if that was a sync.
	unsynced, revertible []string
}

const gitflowSteps = 30

func gitflowFile(key string) string { return fmt.Sprintf("all/%d.json", key[len(key)-1]%3) }

func setKey(key string) string {
	return fmt.Sprintf(`sed -i 's/"%s": "unset"/"%[1]s": "set"/' %s`, key, gitflowFile(key))
}

func isSet(text, key string) bool { return strings.Contains(text, `"`+key+`": "set"`) }

func (g *gitflow) sync() {
	if strings.Contains(g.sh(`cd ~/build; ghostfs sync --commit "$1"`, g.url), "Committed") {
		g.revertible = g.unsynced
	}
	g.unsynced = nil
}

func (g *gitflow) deploy(revision string) {
	g.sh(`ghostfs deploy -- sh -c 'git fetch -q && git reset -q --hard "$0"' "$1"`, revision)
}

// deployNewest takes the edits that git has reverted off the bot.
func (g *gitflow) deployNewest() {
	g.deploy("origin/HEAD")
	live := g.sh("cat all/*.json")
	for key := range g.reverted {
		delete(g.edited, key)
		equal(g.t, key+", which was reverted, is live", isSet(live, key), false)
	}
}

func (g *gitflow) step(key string) {
	switch action := g.random.IntN(10); {
	case action < 3:
		g.sh(setKey(key))
		g.edited[key], g.unsynced = true, append(g.unsynced, key)
	case action < 4:
		g.commit(setKey(key))
		g.revertible = nil
	case action < 6:
		g.sync()
	case action < 8:
		g.deployNewest()
	case action < 9 && len(g.reverted) == 0:
		g.deploy(strings.Fields(g.sh(`git rev-list HEAD | head -n "$1" | tail -n 1`, fmt.Sprint(2+g.random.IntN(3))))[0])
	case g.revertible != nil:
		g.deployNewest()
		g.sh(`git -C ~/build revert --no-edit HEAD`)
		for _, key := range g.revertible {
			g.reverted[key] = true
		}
		g.revertible = nil
	}
}

func TestGitFlow_OnlyARevertTakesAnEditOffTheBot(t *testing.T) {
	t.Parallel()
	for seed := range *gitflowSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			g := &gitflow{project: deployable(t), random: rand.New(rand.NewPCG(seed, 0)), edited: map[string]bool{}, reverted: map[string]bool{}}
			var keys []string
			for step := range gitflowSteps {
				keys = append(keys, fmt.Sprintf(`  "key%d": "unset"`, step))
			}
			blank := "{\n" + strings.Join(keys, ",\n") + "\n}\n"
			writeFiles(t, g.outside+"/build", files{"all/0.json": blank, "all/1.json": blank, "all/2.json": blank})
			g.sh(`(cd ~/build; git add -A; git commit -q --amend -m Start); git fetch -q; git reset -q --hard origin/HEAD`)
			g.env = append(g.env, "GHOSTFS_TOKEN="+syncToken)
			g.url = g.mount("--listen", "127.0.0.1:0").url

			for step := range gitflowSteps {
				g.step(fmt.Sprint("key", step))
				live := g.sh("cat all/*.json")
				for key := range g.edited {
					if !isSet(live, key) {
						t.Fatalf("after step %d, %s is not live\n%s", step, key, g.run("log"))
					}
				}
			}
			g.sync()
			g.deployNewest()
			equal(t, "live", g.sh("cat all/*.json"), g.sh("cat ~/build/all/*.json"))
			for key := range g.edited {
				equal(t, key+" is in git", isSet(g.sh("cat ~/build/all/*.json"), key), true)
			}
			equal(t, "pending and alert", g.read(".ghost/pending")+g.read(".ghost/alert"), "")
		})
	}
}
