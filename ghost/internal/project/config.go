package project

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/pelletier/go-toml/v2"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/fpm"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// DefaultName is that of a project which gives itself none.
const DefaultName = "default"

// Names in a project folder.
const (
	// ConfigFile describes the project.
	ConfigFile = "ghostfs.toml"
	// ControlFolder is where a mount shows its control files.
	ControlFolder = ".ghost"
	// FPMFile marks a folder as an FPM package.
	FPMFile = fpm.ManifestFile
	// DigestFile is the digest's name in the control folder, and at the top of a mount of the whole tree.
	DigestFile = "digest.json"
	// LedgerFile, in each root, lists the revisions that its sources contain.
	LedgerFile = source.LedgerName
)

const (
	// dataFolder holds the database, unless another place is named.
	dataFolder         = model.DataFolder
	defaultDatabase    = "ghost.db"
	defaultMaxFileSize = 1 << 30
	maxConfigSize      = 1 << 20
)

// Config describes a project. Only Dir is required.
type Config struct {
	// Dir is the project folder.
	Dir string `toml:"-"`
	// Database is the path of a SQLite file or a postgres:// URL. The default is .ghost-data/ghost.db in Dir.
	Database string `toml:"-"`
	// Blobs is an s3://BUCKET/PREFIX for large content. The database remembers it, and refuses another.
	Blobs string `toml:"-"`
	// Logger takes warnings and notes. The default is [slog.Default].
	Logger *slog.Logger `toml:"-"`
	// GuessRoots adds, to Roots, those that the database knows and the stock Botpress folders that exist.
	GuessRoots bool `toml:"-"`

	// Exclude adds globs to the Exclude of every root. Each is relative to the root, or starts with its path.
	Exclude []string `toml:"-"`
	// MayBeEmpty lets a project have no roots, as that of a server for other packages has, or no sources.
	MayBeEmpty bool `toml:"-"`
	// Replica makes the project a read-only copy that package feed keeps up to date. Its default database is
	// replica.db. A database stays a replica's, with or without this.
	Replica bool `toml:"-"`

	// Branch, if not empty, is the draft that is read and written in place of the live tree.
	Branch string `toml:"-"`

	// Name tells the project from others in the same database. The default is the name in FPM.ftd, or else "default".
	Name string `toml:"name,omitempty"`
	// ID, if not empty, tells the project from unrelated ones of the same name, and shows when it has been renamed.
	ID string `toml:"id,omitempty"`
	// MaxFileSize limits a tracked file. The default is 1 GiB.
	MaxFileSize ByteSize `toml:"max_file_size,omitempty"`
	// MediaURL, in the answers to queries, takes the place of the media root at the start of an image's path.
	MediaURL string `toml:"media_url,omitempty"`
	// RichText is "tree" to have queries answer rich text as Tina's tree. The default, "source", is its Markdown.
	RichText string `toml:"rich_text,omitempty"`
	// CORS lists the origins, such as https://example.com, whose pages may use GraphQL and the feed. "*" is any.
	CORS []string `toml:"cors,omitempty"`
	// Public lists globs of the project-relative paths that anybody may read over HTTP.
	Public   []string     `toml:"public,omitempty"`
	Digest   DigestConfig `toml:"digest,omitempty"`
	Filesets []Fileset    `toml:"fileset,omitempty"`
	Roots    []Root       `toml:"root,omitempty"`
	// Collections, if there are any, take the place of Tina's schema.
	Collections []*tina.Collection `toml:"collection,omitempty"`
}

// RichTextTree is a value of [Config.RichText].
const RichTextTree = "tree"

var validOrigin = regexp.MustCompile(`^(?:\*|[a-z][a-z\d+.-]*://[^/?#@*\s]+)$`)

// configFile is a Config as ghostfs.toml has it.
type configFile struct {
	Config
	Roots []rootTable `toml:"root,omitempty"`
}

type rootTable struct {
	Root
	Exclude []string `toml:"exclude,omitempty"`
}

func fileOf(cfg Config) configFile {
	file := configFile{Config: cfg}
	file.Config.Roots = nil
	for _, root := range cfg.Roots {
		file.Roots = append(file.Roots, rootTable{root, root.Exclude.List()})
	}
	return file
}

func (f configFile) config() Config {
	for _, table := range f.Roots {
		table.Root.Exclude = NewGlobs(table.Exclude...)
		f.Config.Roots = append(f.Config.Roots, table.Root)
	}
	return f.Config
}

// Fileset gives a category in the updates feed to the files that match its glob and no earlier fileset's.
type Fileset struct {
	Category string `toml:"category"`
	Glob     string `toml:"glob"`
}

var validCategory = regexp.MustCompile(`^\w[\w-]{0,63}$`)

// DigestConfig shapes digest.json.
type DigestConfig struct {
	// Inline lists globs of the project-relative paths whose content the digest holds. Nil means the default.
	Inline []string `toml:"inline,omitempty"`
}

// ByteSize is a number of bytes. In a file it is a number, or a string such as "200 MiB".
type ByteSize int64

// UnmarshalText reads a whole number with an optional unit.
func (s *ByteSize) UnmarshalText(text []byte) error {
	units := map[string]int64{"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
	given := strings.ToLower(strings.ReplaceAll(string(text), "_", ""))
	digits := strings.TrimRight(given, "bgikm ")
	n, err := strconv.ParseInt(digits, 10, 64)
	unit := units[strings.TrimSpace(given[len(digits):])]
	if err != nil || unit == 0 || n <= 0 || n > (1<<50)/unit {
		return fmt.Errorf(`%q is not a size such as "200 MiB"`, text)
	}
	*s = ByteSize(n * unit)
	return nil
}

// LoadConfig reads the ghostfs.toml in dir. Without one, it returns a Config that guesses its roots.
func LoadConfig(dir string) (Config, error) {
	name := filepath.Join(dir, ConfigFile)
	absolute, err := RealPath(dir)
	if err == nil {
		err = uncover(absolute)
	}
	if err != nil {
		return Config{}, err
	}
	file, err := os.Open(below.Path(filepath.Join(absolute, ConfigFile)))
	if errors.Is(err, fs.ErrNotExist) {
		return Config{Dir: dir, GuessRoots: true}, nil
	}
	if err != nil {
		return Config{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxConfigSize+1))
	if err != nil {
		return Config{}, err
	}
	cfg, err := parseConfig(data)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", name, err)
	}
	cfg.Dir, cfg.GuessRoots = dir, len(cfg.Roots) == 0
	return cfg, nil
}

func parseConfig(data []byte) (cfg Config, err error) {
	if len(data) > maxConfigSize {
		return cfg, fmt.Errorf("larger than the limit of %d bytes", maxConfigSize)
	}
	if data, err = textfile.Decode(data); err != nil {
		return cfg, err
	}
	var file configFile
	err = toml.NewDecoder(bytes.NewReader(data)).DisallowUnknownFields().Decode(&file)
	cfg = file.config()
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return cfg, fmt.Errorf("line %d: unknown key %q", line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return cfg, fmt.Errorf("line %d: %s", line, explain(syntax))
	}
	if err != nil {
		return cfg, err
	}
	if cfg.MaxFileSize < 0 {
		return cfg, errors.New("max_file_size is negative")
	}
	if !slices.Contains([]string{"", "source", RichTextTree}, cfg.RichText) {
		return cfg, fmt.Errorf(`rich_text is %.40q, and must be "tree" or "source"`, cfg.RichText)
	}
	for _, origin := range cfg.CORS {
		if !validOrigin.MatchString(origin) {
			return cfg, fmt.Errorf(`cors: %.100q is not an origin such as "https://example.com", with no path and no final slash`, origin)
		}
	}
	for _, set := range cfg.Filesets {
		if !validCategory.MatchString(set.Category) || set.Glob == "" || !doublestar.ValidatePattern(set.Glob) {
			return cfg, fmt.Errorf("fileset %q needs a category of letters and digits, and a well-formed glob", set.Category)
		}
	}
	for key, globs := range map[string][]string{"digest.inline": cfg.Digest.Inline, "public": cfg.Public} {
		for _, glob := range globs {
			if !doublestar.ValidatePattern(glob) {
				return cfg, fmt.Errorf("%s: bad glob %q", key, glob)
			}
		}
	}
	return cfg, nil
}

// explain puts a fault in the file's terms, where the decoder speaks of Go's.
func explain(fault *toml.DecodeError) string {
	text := strings.TrimPrefix(fault.Error(), "toml: ")
	_, goType, found := strings.Cut(text, " of type ")
	key := strings.Join(fault.Key(), ".")
	if !found || key == "" {
		return text
	}
	switch goType {
	case "bool":
		return key + " must be true or false"
	case "string", reflect.TypeFor[Policy]().String():
		return key + " must be text in quotes"
	case "[]string":
		return key + " must be a list of texts in quotes"
	case reflect.TypeFor[ByteSize]().String():
		return key + ` must be a size such as "200 MiB"`
	}
	if strings.HasPrefix(goType, "[]") {
		return fmt.Sprintf("%s must be a table that starts with [[%[1]s]]", key)
	}
	return fmt.Sprintf("%s must be a table that starts with [%[1]s]", key)
}
