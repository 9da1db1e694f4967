package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Describe returns a notice as one line, with the command to run.
func Describe(n store.Notice) string {
	switch n.Kind {
	case Pending:
		return fmt.Sprintf("%s has edits that are not in the sources. Run `ghostfs sync`, then commit and deploy.", subject(n.Root))
	case Blocked:
		return fmt.Sprintf("%s was %s. That is held back until the build's conflicts are settled.", n.Path, n.Detail)
	case Held:
		return fmt.Sprintf("%s was %s. That is held back until the edits in %s are synced.", n.Path, n.Detail, place(n.Root))
	case Conflict:
		return fmt.Sprintf("%s is a conflict: it changed both live and in the sources, and keeps its live content. "+
			"Run `ghostfs sync`, or deploy the build with --prefer to let one side win.", n.Path)
	case Older:
		return fmt.Sprintf("%s has synced edits that this build lacks, so they are pending again. "+
			"Deploy the newer build, or roll back with `ghostfs revert %s`.", n.Path, model.ShellWord(n.Path))
	case Replaced:
		return fmt.Sprintf("%s was imported over an edit that never reached the sources. "+
			"Bring it back with `ghostfs restore %s`, or accept that with `ghostfs reload --dismiss`.", n.Path, n.Detail)
	case Leftover:
		return fmt.Sprintf("%s was set aside: it looked like an editor's temporary file or half a save when its daemon stopped, or when somebody else saved it. "+
			"Bring it back with `ghostfs restore %s`, or accept that with `ghostfs reload --dismiss`.", n.Path, n.Detail)
	case Overwritten:
		return fmt.Sprintf("%s was saved over an edit that its writer never saw. Bring that back with `ghostfs restore %s`, "+
			"or accept the save with `ghostfs reload --dismiss`.", n.Path, eitherID(n))
	case Dropped:
		return fmt.Sprintf("%s has lost an edit to another version of the file, as from git, rsync or a deploy. Bring it back with "+
			"`ghostfs restore %s`, or accept that with `ghostfs reload --dismiss`.", n.Path, eitherID(n))
	case Emptied:
		return fmt.Sprintf("%s has had most of its files deleted at once. Bring them back with `ghostfs restore --deleted %s`, "+
			"or accept that with `ghostfs reload --dismiss`.", subject(n.Root), n.Detail)
	case Behind:
		return fmt.Sprintf("%s was not imported by a host with an earlier build, because a newer one was running. "+
			"If that is a rollback, run `ghostfs reload --force` on that host.", subject(n.Root))
	case Marked:
		return fmt.Sprintf("%s has conflict markers in the sources, and keeps its live content. Edit it there, then run `ghostfs reload` or deploy.", n.Path)
	case Pointer:
		return fmt.Sprintf("%s is only a Git LFS pointer in the sources, and keeps its live content. Run `git lfs pull` there, then `ghostfs reload` or deploy.", n.Path)
	case Refused:
		return fmt.Sprintf("%s is not tracked, because its name is too long, is not UTF-8 or has a control character. Rename it in the sources.", n.Path)
	case Rewound:
		return fmt.Sprintf("The database has lost its changes since %s, as in a restore or a failover. Deploy again what was deployed since, "+
			"and revoke again the tokens that were revoked. Then run `ghostfs reload --dismiss`.", n.Detail)
	case Lost, LostInDraft:
		edit := live.LostEdit(n)
		return fmt.Sprintf("%s has lost the edit that %s made at %s, when the database went back in time. Make it again, "+
			"or accept that with `ghostfs reload --dismiss`.", n.Path, edit.Author, edit.Time.UTC().Format(time.RFC3339))
	case WrittenBack:
		return fmt.Sprintf("The database was deleted under a daemon, which wrote it back at %s. Nothing was lost. Keep it out of reach of "+
			"`git clean -x` and `rsync --delete` with --db. Then run `ghostfs reload --dismiss`.", n.Detail)
	case misplaced:
		return "The database is not the one that this daemon opened, so " + n.Detail + "."
	case displaced:
		return fmt.Sprintf("The database was replaced under a daemon, and what it held is kept as %s. "+
			"Save its edits with `ghostfs sync --db %s`, or put it back. Then remove that file.", n.Detail, model.ShellWord(n.Detail))
	case orphan:
		return fmt.Sprintf("%s has pending edits but is not a root here. Add it to %s and run `ghostfs sync`.", subject(n.Root), project.ConfigFile)
	}
	return fmt.Sprintf("%s: %s %s", n.Path, n.Kind, n.Detail)
}

func eitherID(n store.Notice) string {
	return strings.Join(strings.Fields(n.Detail), "` or `ghostfs restore ")
}

// subject names a root at the start of a sentence, and place within one.
func subject(root string) string {
	if root == "." {
		return "The project folder"
	}
	return root
}

func place(root string) string {
	if root == "." {
		return "the project folder"
	}
	return root
}
