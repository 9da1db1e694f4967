package ghost_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

const mainFlow = "flows/main.json"

func greeting(text string, retries int) string {
	return fmt.Sprintf("{\"greeting\": %q, \"retries\": %d}\n", text, retries)
}

// editedSite has the pending edit that the examples in docs/reconciliation.md start from.
func editedSite(t *testing.T, policy ghost.Policy) (s *site, id string) {
	s = newSite(t, policy, files{mainFlow: greeting("Hello", 1), "flows/other": "1"})
	return s, s.edit(mainFlow, greeting("Howdy", 1))
}

// deployFrom deploys a build from a folder of its own.
func (s *site) deployFrom(build files, opts ghost.DeployOptions) ([]ghost.DeployedFile, error) {
	s.t.Helper()
	opts.From = s.t.TempDir()
	writeFiles(s.t, opts.From, build)
	return s.Deploy(s.t.Context(), opts)
}

func (s *site) wantAttention(want bool) {
	s.t.Helper()
	got, err := s.NeedsAttention(s.t.Context())
	if must(s.t, err); got != want {
		s.t.Fatalf("needs attention: got %t", got)
	}
}

func TestDeploy_MergesEditsOnTopAndKeepsThemPending(t *testing.T) {
	build := files{mainFlow: greeting("Hello", 2), "flows/new": "2"}
	want := files{mainFlow: greeting("Howdy", 2), "flows/new": "2"}
	for name, deploy := range map[string]func(*site){
		"at a start": func(s *site) { s.deploy(build) },
		"from the project folder": func(s *site) {
			s.replaceSources(build)
			_, err := s.Deploy(s.t.Context(), ghost.DeployOptions{})
			must(s.t, err)
		},
		"from another folder, and a restart on the old sources": func(s *site) {
			_, err := s.deployFrom(build, ghost.DeployOptions{})
			must(s.t, err)
			s.restart()
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, id := editedSite(t, ghost.Rebase)
			deploy(s)
			s.wantLive(want)
			s.wantPending(id)
			s.wantAttention(false)

			c := s.checkout()
			c.write(files{mainFlow: greeting("Hello", 3)})
			c.sync(ghost.SyncOptions{})
			if got := c.files()[mainFlow]; got != greeting("Howdy", 3) {
				t.Errorf("the sync has brought more than the edit: %s", got)
			}
		})
	}
}

func TestDeploy_AConflictHoldsTheWholeBuild(t *testing.T) {
	build := files{mainFlow: greeting("Hi", 2), "flows/other": "2"}
	for prefer, want := range map[ghost.Resolution]string{ghost.TakeTheirs: "Howdy", ghost.TakeOurs: "Hi"} {
		s, id := editedSite(t, ghost.Hold)
		before := s.live()
		conflicts, err := s.deployFrom(build, ghost.DeployOptions{})
		if wantError(t, err, ghost.ErrBlocked); len(conflicts) != 1 || conflicts[0].Path != mainFlow {
			t.Fatalf("conflicts: %v", conflicts)
		}
		s.wantLive(before)
		s.wantAttention(true)

		_, err = s.deployFrom(build, ghost.DeployOptions{Prefer: prefer})
		must(t, err)
		s.wantLive(files{mainFlow: greeting(want, 2), "flows/other": "2"})
		if prefer == ghost.TakeOurs {
			s.wantAlert("`ghostfs restore " + id)
			_, err = s.Restore(t.Context(), id)
			must(t, err)
			s.wantLive(files{mainFlow: greeting("Howdy", 1), "flows/other": "2"})
		}
		s.wantAttention(false)
	}
}

func TestDeploy_DryRunChangesNothing(t *testing.T) {
	s, _ := editedSite(t, ghost.Hold)
	before := s.live()
	got, err := s.deployFrom(files{mainFlow: greeting("Hello", 2), "flows/new": "2"}, ghost.DeployOptions{DryRun: true})
	want := []ghost.DeployedFile{{Path: mainFlow, Action: "merged"}, {Path: "flows/new", Action: "created"}, {Path: "flows/other", Action: "deleted"}}
	if must(t, err); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	_, err = s.deployFrom(files{mainFlow: greeting("Hi", 1)}, ghost.DeployOptions{DryRun: true})
	wantError(t, err, ghost.ErrBlocked)
	s.wantLive(before)
	s.wantAlert()
}

func TestDeploy_EditsThatAddUpToNothingHoldNothingBack(t *testing.T) {
	s, _ := editedSite(t, ghost.Hold)
	s.edit(mainFlow, greeting("Hello", 1))
	build := files{mainFlow: greeting("Hi", 2), "flows/other": "2"}
	s.deploy(build)
	s.wantLive(build)
	s.wantAttention(false)
}

func TestDeploy_AfterAnEditWasSynced(t *testing.T) {
	for name, c := range map[string]struct {
		build, want string
		listsID     bool
		pending     bool
	}{
		"a touch-up":     {build: greeting("Howdy!", 1), listsID: true, want: greeting("Howdy!", 1)},
		"an older build": {build: greeting("Hello", 1), want: greeting("Howdy", 1), pending: true},
		"a hotfix":       {build: greeting("Hello", 3), want: greeting("Howdy", 3), pending: true},
		"a trimmed list": {build: greeting("Howdy", 3), want: greeting("Howdy", 3)},
	} {
		t.Run(name, func(t *testing.T) {
			s, id := editedSite(t, ghost.Rebase)
			checkout := s.checkout()
			checkout.sync(ghost.SyncOptions{})
			build := checkout.files()
			s.deploy(build)
			s.wantPending()

			if build[mainFlow] = c.build; !c.listsID {
				build[ledger] = "# None\n"
			}
			s.deploy(build)
			s.wantLive(files{mainFlow: c.want, "flows/other": "1"})
			if s.wantAttention(c.pending); c.pending {
				s.wantPending(id)
			}
		})
	}
}

func TestDeploy_ASaveThatUndoesItIsFlagged(t *testing.T) {
	for retries, want := range map[int][]string{1: {mainFlow}, 2: {}, 3: {}} {
		s := newSite(t, ghost.Rebase, files{mainFlow: greeting("Hello", 1)})
		s.deploy(files{mainFlow: greeting("Hello", 2)})
		s.edit(mainFlow, greeting("Howdy", retries))
		pending, err := s.PendingFiles(t.Context())
		must(t, err)
		got, err := s.Undoing(t.Context(), pending)
		if must(t, err); !slices.Equal(got, want) {
			t.Errorf("a save with %d retries: got %q, want %q", retries, got, want)
		}
	}
}

func TestTheSuitesPassOnARootThatIsTheProjectFolder(t *testing.T) {
	t.Parallel()
	suites := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run", "^Test(Reconcile|Sync|Deploy)_",
		"-test.skip", "MissingRoot") // the project folder cannot be missing
	suites.Env = append(os.Environ(), rootVariable+"=.", "GHOSTFS_TEST_REPEAT=")
	output, err := suites.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "--- PASS: TestSync_") {
		t.Fatalf("%v\n%s", err, output)
	}
}
