package machine

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/ghost"
)

// Mountpoints returns where the project goes, the control folder last, so that it shows only when all is ready.
func Mountpoints(cfg ghost.Config, at string) ([]string, error) {
	paths := []string{at}
	if at == "" && cfg.Branch != "" {
		return nil, errors.New("a draft needs a folder of its own to be mounted at: give --at")
	}
	if at == "" {
		paths = nil
		for _, root := range cfg.Roots {
			if root.Path == "." {
				return []string{cfg.Dir}, CheckMountpoint(cfg.Dir) // the control folder is part of that mount
			}
			paths = append(paths, filepath.Join(cfg.Dir, root.Path))
		}
		paths = append(paths, filepath.Join(cfg.Dir, ghost.ControlFolder))
	} else if err := CheckAt(at, cfg); err != nil {
		return nil, err
	}
	for _, path := range paths {
		if err := CheckMountpoint(path); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// Options returns those of a project's mounts.
func Options(cfg ghost.Config, inPlace, readOnly, allowOther bool) *fuse.MountOptions {
	opts := &fuse.MountOptions{
		Name: "ghostfs", FsName: ghost.MountSource(cfg.Dir, inPlace),
		AllowOther: allowOther,
		// The kernel checks modes and owners.
		Options:           []string{"default_permissions"},
		DirectMountStrict: os.Geteuid() == 0,
		// Tools take ENOTSUP in their stride. Accepting an ACL without applying it would leave files at 0600.
		DisableXAttrs:     true,
		ExtraCapabilities: fuse.CAP_ATOMIC_O_TRUNC,
		MaxWrite:          1 << 20,
		MaxBackground:     64,
		Logger:            slog.NewLogLogger(cfg.Logger.Handler(), slog.LevelDebug),
		PanicHandler: func(cause any) fuse.Status {
			// Carrying on could leave a lock held for good. What is staged outlives the process.
			panic(cause)
		},
	}
	if readOnly {
		// Without opens the kernel would truncate by itself.
		opts.ExtraCapabilities = 0
		// Root makes only the mount read-only, not the filesystem, which leaves the replaying thread a way in.
		if os.Geteuid() != 0 {
			opts.Options = append(opts.Options, "ro")
		}
	}
	return opts
}
