package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/remote"
	"github.com/ghostfs/ghostfs/ghost"
)

// syncCheckout syncs from a server or a package.
func syncCheckout(c *cli.Context, flags syncFlags) (err error) {
	from := &bundles{c: c}
	if c.Args().Present() {
		if from.server, err = parseServerURL(c, c.Args().First()); err != nil {
			return err
		}
	}
	p, err := findProject(c)
	if err != nil {
		return err
	}
	checkout, err := ghost.OpenCheckout(p.Config)
	if err != nil {
		return err
	}
	if flags.Only, err = selection(c, p, checkout.Config().Roots); err != nil {
		return err
	}
	from.limit = int64(checkout.Config().MaxFileSize)
	run := func(ctx context.Context) (ghost.SyncResult, error) {
		defer from.close()
		fetch := func(listed []string) (*ghost.Package, error) { return from.open(ctx, listed) }
		if flags.push {
			return checkout.Push(ctx, fetch, flags.PushOptions)
		}
		listed, err := checkout.Listed()
		if err != nil {
			return ghost.SyncResult{}, err
		}
		bundle, err := fetch(listed)
		if err != nil {
			return ghost.SyncResult{}, err
		}
		return checkout.Sync(ctx, bundle, flags.Options)
	}
	job := syncJob{run: run, version: from.version, isAbsence: func(err error) bool { return errors.Is(err, remote.ErrAbsent) }}
	return job.start(c, p, checkout, flags)
}

func parseServerURL(c *cli.Context, given string) (*url.URL, error) {
	server, err := url.Parse(given)
	switch {
	case err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https":
		return nil, wrongUsage(c, "a server's URL starts with http:// or https://")
	case server.User != nil:
		return nil, wrongUsage(c, "the token goes in GHOSTFS_TOKEN, not in the URL")
	}
	return server, nil
}

// bundles opens packages, one at a time: from a server, or else the file in --from.
type bundles struct {
	c      *cli.Context
	server *url.URL
	limit  int64
	file   *os.File
}

// request reads the token anew, so that one in a file can be replaced under --watch.
func (b *bundles) request() (remote.Request, error) {
	token, err := requiredToken(b.c)
	return remote.Request{URL: b.server, Token: token}, err
}

func (b *bundles) version(ctx context.Context) (string, error) {
	request, err := b.request()
	if err != nil {
		return "", err
	}
	return remote.Version(ctx, request)
}

func (b *bundles) open(ctx context.Context, listed []string) (_ *ghost.Package, err error) {
	if b.close(); b.server == nil {
		b.file, err = os.Open(b.c.String("from"))
	} else {
		b.file, err = b.download(ctx, listed)
	}
	if err != nil {
		return nil, err
	}
	info, err := b.file.Stat()
	if err != nil {
		return nil, err
	}
	bundle, err := ghost.ReadPackage(b.file, info.Size(), b.limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.c.Args().First()+b.c.String("from"), err)
	}
	return bundle, nil
}

func (b *bundles) download(ctx context.Context, listed []string) (*os.File, error) {
	request, err := b.request()
	if err != nil {
		return nil, err
	}
	meter := newProgress(b.c.App.ErrWriter, "Fetching")
	defer meter.clear()
	request.Listed, request.Progress = listed, meter.show
	return remote.Fetch(ctx, request)
}

func (b *bundles) close() {
	if b.file != nil && b.server != nil {
		remote.Discard(b.file)
	} else if b.file != nil {
		b.file.Close()
	}
	b.file = nil
}
