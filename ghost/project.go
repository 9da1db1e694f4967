package ghost

import (
	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// Config describes a project. Only Dir is required.
//
// Database, Blobs, Logger, GuessRoots, Exclude, MayBeEmpty, Replica and Branch say how to open it. Name, MaxFileSize, MediaURL,
// Public, Digest, Filesets, Roots and Collections are the keys of ghostfs.toml, which [LoadConfig] reads.
type Config = project.Config

// Root is a folder of content.
// It has a Path relative to the project, a Glob of the files that it tracks, globs that it is to Exclude,
// Binary for content that is never merged, and an OnPending policy.
type Root = project.Root

// Globs is a list of globs that can be compared with ==. Its methods are List, With and Covers.
type Globs = project.Globs

// NewGlobs returns a list of some globs, each once.
func NewGlobs(globs ...string) Globs { return project.NewGlobs(globs...) }

// Policy says what reconciliation does with changed sources while a root has pending revisions.
type Policy = project.Policy

const (
	// Hold imports nothing. It is the default.
	Hold = project.Hold
	// Merge imports the files that have no pending revisions.
	Merge = project.Merge
	// Rebase imports everything, with the pending edits merged on top. If one conflicts, it imports nothing.
	Rebase = project.Rebase
)

// Fileset gives a category in the updates feed to the files that match its glob and no earlier fileset's.
type Fileset = project.Fileset

// DigestConfig shapes digest.json.
type DigestConfig = project.DigestConfig

// ByteSize is a number of bytes. In a file it is a number, or a string such as "200 MiB".
type ByteSize = project.ByteSize

// Collection describes documents for package query, with the names and meanings that Tina gives to its parts.
type Collection = tina.Collection

// Names in a project.
const (
	// ConfigFile describes the project.
	ConfigFile = project.ConfigFile
	// ControlFolder is where a mount shows its control files.
	ControlFolder = project.ControlFolder
	// FPMFile marks a folder as an FPM package.
	FPMFile = project.FPMFile
	// DigestFile is the digest's name in the control folder, and at the top of a mount of the whole tree.
	DigestFile = project.DigestFile
	// LedgerFile, in each root, lists the revisions that its sources contain.
	LedgerFile = project.LedgerFile
)

// LoadConfig reads the ghostfs.toml in dir. Without one, it returns a Config that guesses its roots.
func LoadConfig(dir string) (Config, error) {
	return project.LoadConfig(dir)
}

// Init writes cfg as the project's ghostfs.toml, sets git's union merge for .ghost-revisions in .gitattributes,
// and returns the roots. It never replaces a ghostfs.toml.
func Init(cfg Config) ([]Root, error) {
	return project.Init(cfg)
}

// FindProject returns the folder of the project that start is in, and the project-relative path of start.
// It looks from start upward, and also finds the project from inside a mount of it. If there is no sign of a
// project, start is taken for one.
func FindProject(start string) (dir, within string, err error) {
	return project.FindProject(start)
}

// DefaultDatabase returns where the project in dir keeps its database, unless it names another.
func DefaultDatabase(dir string) string {
	return project.DefaultDatabase(dir)
}

// RealPath returns the absolute path without symbolic links that the mount table would give a folder. It also
// takes one that does not exist yet, or is under a dead mount.
func RealPath(path string) (string, error) {
	return project.RealPath(path)
}

// OnDisk returns the name by which this process reaches a clean absolute path on the disk, also while a mount covers
// the folder of a project that it has opened. A daemon must not use its own mount.
func OnDisk(path string) string {
	return below.Path(path)
}

// CheckName returns [ErrBadName] unless the database takes that slash-separated name. The error also unwraps
// to the errno that a mount answers with.
func CheckName(name string) error {
	return project.CheckName(name)
}

// Within reports whether a project-relative path is folder, or lies in it. The folder "." holds everything.
func Within(file, folder string) bool {
	return project.Within(file, folder)
}

// Printable returns text as one line that cannot steer a terminal: control characters other than tabs, marks
// that reorder text, and bytes that are not UTF-8 are spelled as escapes.
func Printable(text string) string {
	return model.Printable(text)
}

// Redact returns a URL without its user, password and options, and any other text as it is.
func Redact(location string) string {
	return model.Redact(location)
}
