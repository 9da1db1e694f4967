package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

// syncDatabase syncs from the project's own database.
func syncDatabase(c *cli.Context, flags syncFlags) error {
	return withEdits(func(c *cli.Context, p *project, m *ghost.Manager) (err error) {
		if flags.Only, err = selection(c, p, m.Roots()); err != nil {
			return err
		}
		job := syncJob{
			run: func(ctx context.Context) (ghost.SyncResult, error) {
				if flags.push {
					return m.Push(ctx, flags.PushOptions)
				}
				return m.Sync(ctx, flags.Options)
			},
			version: func(ctx context.Context) (string, error) {
				ids, err := m.PendingIDs(ctx)
				return fmt.Sprint(ids), err
			},
			isAbsence: func(err error) bool { return errors.Is(err, ghost.ErrDown) },
		}
		return job.start(c, p, m.Checkout(), flags)
	})(c)
}
