package reconcile

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A build is the state of a root's sources. In a rolling deploy hosts with two builds run side by side, and
// nothing in the sources need say which is the newer. So the database numbers builds as it meets them.

func (s *survey) build() model.Hash {
	sum := sha256.New()
	for _, file := range s.files {
		sum.Write([]byte(file.Name + "\x00"))
		sum.Write(file.Blob.Hash[:])
	}
	fmt.Fprint(sum, slices.Sorted(s.ledger.IDs()))
	return model.Hash(sum.Sum(nil))
}

// deployedSetting holds the number of the last build of a root that was deployed from another folder.
func deployedSetting(root string) string { return "deployed " + root }

// standing is how the build in a project folder ranks.
type standing struct {
	build model.Hash
	// number is zero for a build that is new.
	number int64
	// isChange says that the folder had another build when it was last seen.
	isChange bool
	// isSuperseded says that a newer build has been deployed from another folder. No host need have that on its disk.
	isSuperseded bool
}

func (s *survey) standing(tx *store.Tx, place string) (st standing, err error) {
	st.build = s.build()
	before, err := tx.BuildAt(place, s.root.Path)
	if err != nil {
		return st, err
	}
	if st.number, err = tx.BuildNumber(s.root.Path, st.build); err != nil {
		return st, err
	}
	deployed, err := deployedNumber(tx, s.root)
	st.isChange = before != st.build && before != model.Hash{}
	st.isSuperseded = st.number != 0 && st.number < deployed
	return st, err
}

func deployedNumber(tx *store.Tx, root project.Root) (int64, error) {
	text, err := tx.Setting(deployedSetting(root.Path))
	if err != nil || text == "" {
		return 0, err
	}
	return strconv.ParseInt(text, 10, 64)
}

var errSuperseded = errors.New("the project folder has an earlier build than the one deployed from another folder; " +
	"name the build with --from, or roll back to this one with `ghostfs reload --force`")

// rankBuild records the build that this folder has, and reports whether a newer one is live: a running host elsewhere
// has it, or it was deployed from another folder. A build becomes the newest when it is first met, when it is forced,
// or when a folder is changed to it. An earlier one that merely starts first, as after a reboot, keeps its rank.
func (r *reconciliation) rankBuild() (isBehind bool, err error) {
	if r.isForeign {
		return false, r.rankForeignBuild()
	}
	place := r.project.Place()
	st, err := r.standing(r.tx, place)
	if err != nil {
		return false, err
	}
	if err := r.tx.PlaceBuild(place, r.root.Path, st.build); err != nil {
		return false, err
	}
	running, err := r.tx.RunningBuilds(r.root.Path, place)
	switch {
	case err != nil:
		return false, err
	case r.isDeploy && st.isSuperseded && !st.isChange:
		return false, errSuperseded
	case r.force || st.number == 0:
	case st.isSuperseded:
		return true, nil
	case slices.ContainsFunc(running, func(other int64) bool { return other > st.number }):
		r.raise(alert.Behind, "", "")
		return true, r.tx.PutNotice(r.raised[0])
	case !st.isChange:
		return false, nil
	}
	return false, r.tx.AdoptBuild(r.root.Path, st.build)
}

func (r *reconciliation) rankForeignBuild() error {
	if err := r.tx.AdoptBuild(r.root.Path, r.build()); err != nil {
		return err
	}
	number, err := r.tx.NewestBuild(r.root.Path)
	if err != nil {
		return err
	}
	return r.tx.Set(deployedSetting(r.root.Path), strconv.FormatInt(number, 10))
}

// superseded returns the number of the build that the project folder has of each root, where a newer one has been
// deployed from another folder. Those sources say nothing about the live content.
func superseded(ctx context.Context, p *live.Project, roots []project.Root) (map[string]int64, error) {
	numbers := map[string]int64{}
	for _, root := range roots {
		deployed, err := live.View(ctx, p, func(tx *store.Tx) (int64, error) { return deployedNumber(tx, root) })
		if err != nil {
			return nil, err
		}
		if deployed == 0 || !hasSources(p) {
			continue
		}
		s, err := takeSurvey(p.Folder, root, false)
		if err != nil {
			return nil, err
		}
		st, err := live.View(ctx, p, func(tx *store.Tx) (standing, error) { return s.standing(tx, p.Place()) })
		s.dir.Close()
		if err != nil {
			return nil, err
		}
		if st.isSuperseded {
			numbers[root.Path] = st.number
		}
	}
	return numbers, nil
}

// AroundSync runs a sync into the project folder. A build there that was superseded stays so, though the sync changes it.
func AroundSync(ctx context.Context, p *live.Project, sync func() error) error {
	numbers, err := superseded(ctx, p, p.Roots())
	if err != nil {
		return err
	}
	err = sync()
	for _, root := range p.Roots() {
		if number := numbers[root.Path]; number != 0 {
			err = errors.Join(err, keepRank(context.WithoutCancel(ctx), p, root, number))
		}
	}
	return err
}

func keepRank(ctx context.Context, p *live.Project, root project.Root, number int64) error {
	s, err := takeSurvey(p.Folder, root, false)
	if err != nil {
		return err
	}
	defer s.dir.Close()
	return p.Store.WriteDurably(ctx, func(tx *store.Tx) error {
		if err := tx.RankBuild(root.Path, s.build(), number); err != nil {
			return err
		}
		return tx.PlaceBuild(p.Place(), root.Path, s.build())
	})
}
