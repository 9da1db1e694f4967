package reconcile

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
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

// isBehind records the build that this folder has, and reports whether a running host elsewhere has a newer one.
// A build becomes the newest when it is first met, when it is forced, or when a folder is changed to it. An earlier
// one that merely starts first, as after a reboot, keeps its rank.
func (r *reconciliation) isBehind() (bool, error) {
	build, place := r.build(), r.project.Place()
	before, err := r.tx.BuildAt(place, r.root.Path)
	if err == nil {
		err = r.tx.PlaceBuild(place, r.root.Path, build)
	}
	if err != nil {
		return false, err
	}
	number, err := r.tx.BuildNumber(r.root.Path, build)
	if err != nil {
		return false, err
	}
	running, err := r.tx.RunningBuilds(r.root.Path, place)
	if err != nil || !r.force && number != 0 && slices.ContainsFunc(running, func(other int64) bool { return other > number }) {
		return true, err
	}
	if !r.force && number != 0 && (before == build || before == model.Hash{}) {
		return false, nil
	}
	return false, r.tx.AdoptBuild(r.root.Path, build)
}
