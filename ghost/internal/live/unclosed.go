package live

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Each host keeps a list of the files that have changes which wait for a close, so that others can name them.

func unclosedSetting(host int64) string { return "unclosed " + strconv.FormatInt(host, 10) }

// SetUnclosed replaces a host's list.
func SetUnclosed(tx *store.Tx, host int64, paths []string) error {
	if len(paths) == 0 {
		return tx.Unset(unclosedSetting(host))
	}
	return tx.Set(unclosedSetting(host), strings.Join(paths, "\n"))
}

// Unclosed returns the sorted paths in the lists of the hosts that show the transaction's branch.
func Unclosed(tx *store.Tx) ([]string, error) {
	hosts, err := tx.Hosts()
	if err != nil {
		return nil, err
	}
	paths := []string{}
	for _, host := range hosts {
		list, err := tx.Setting(unclosedSetting(host.ID))
		if err != nil {
			return nil, err
		}
		if list != "" && host.Branch == tx.Branch() {
			paths = append(paths, strings.Split(list, "\n")...)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}
