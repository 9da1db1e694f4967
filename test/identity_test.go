package test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// initialized makes a project as `ghostfs init` does, or as somebody does who writes ghostfs.toml by hand.
func initialized(t *testing.T, database string, withID bool, content files) *project {
	p := newProject(t, content).on(database)
	if withID {
		p.run("init")
	} else {
		p.write("ghostfs.toml", "[[root]]\npath = \"flows\"\n")
	}
	return p
}

func TestIdentity_AnUnrelatedProjectOfTheSameNameIsRefused(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		withID bool
		second files
	}{
		"ids, and the same file names": {true, files{"flows/a.json": "another bot", "flows/b.json": "another bot"}},
		"no ids":                       {false, files{"flows/z.json": "another bot"}},
		"no ids, and no files":         {false, files{"flows/": ""}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			database := dbtest.New(t)
			first := initialized(t, database, c.withID, files{"flows/a.json": "the first", "flows/b.json": "the first"})
			first.run("reload")
			second := initialized(t, database, c.withID, c.second)
			for _, command := range []string{"mount", "reload", "sync", "status", "deploy"} {
				contains(t, command, second.try(command).stderr, `another project named "default", from `+first.dir)
			}
			second.wantDoctor(1, "ghostfs db adopt")
			equal(t, "the first's files", first.run("ls"), "flows/a.json\nflows/b.json\n")

			second.sh(`sed -i '1i name = "second"' ghostfs.toml; ghostfs reload`)
			equal(t, "the first's content", first.run("cat", "flows/a.json"), "the first")
			second.sh(`sed -i 1d ghostfs.toml; ghostfs db adopt; ghostfs reload`)
			equal(t, "files after the adoption", strings.Count(second.run("ls"), "\n"), strings.Count(second.sh(`ls flows`), "\n"))
		})
	}
}

func TestIdentity_AnotherBuildOfTheSameProjectIsTaken(t *testing.T) {
	t.Parallel()
	database := dbtest.New(t)
	initialized(t, database, false, files{"flows/a.json": "first flow", "flows/b.json": "second flow"}).run("reload")
	for _, build := range []files{
		{"flows/a.json": "changed", "flows/c.json": "third flow"},
		{"flows/moved/a.json": "changed", "flows/moved/c.json": "third flow"},
	} {
		p := initialized(t, database, true, build)
		p.sh(`sed -i '/^id/d' ghostfs.toml; ghostfs reload`)
		equal(t, "files", strings.Count(p.run("ls"), "\n"), 2)
	}
}

func TestIdentity_InitCanBeRunAgain(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"flows/a.json": "source"})
	p.run("init")
	p.put("flows/a.json", "edit")
	p.sh(`rm ghostfs.toml; ghostfs init; ghostfs status; echo new > flows/b.json; ghostfs reload`)
	equal(t, "the content", p.run("cat", "flows/a.json")+p.run("cat", "flows/b.json"), "editnew\n")
}

func TestIdentity_ANewNameHidesNoEdits(t *testing.T) {
	t.Parallel()
	for name, withID := range map[string]bool{"an id": true, "no id": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := initialized(t, dbtest.New(t), withID, files{"flows/a.json": "source"})
			d := p.mount()
			p.write("flows/a.json", "edit")
			p.sh(`sed -i '1i name = "my bot"' ghostfs.toml`)
			contains(t, "a rename under a daemon", p.try("db", "rename", "default", "my bot").stderr, "stop them first")
			d.stop()
			refusal := p.try("mount").stderr
			p.wantDoctor(1, "ghostfs db rename")
			p.sh(regexp.MustCompile("`(ghostfs db rename.*?)`").FindStringSubmatch(refusal)[1])
			p.mount()
			equal(t, "the edit", p.read("flows/a.json"), "edit")
			equal(t, "projects", strings.Count(p.run("packages"), "\n"), 1)
		})
	}
}

func TestIdentity_EditsUnderAnEarlierNameAreToldOf(t *testing.T) {
	t.Parallel()
	p := initialized(t, dbtest.New(t), true, files{"flows/a.json": "source"})
	p.run("reload")
	p.sh(`sed -i '1i name = "bot"' ghostfs.toml`)
	contains(t, "a new name with nothing pending", p.try("reload").stderr, `stay under the name "default"`)
	p.put("flows/a.json", "edit")
	p.sh(`sed -i 1d ghostfs.toml`)
	contains(t, "status", p.try("status").stderr, `pending edits under the name "bot"`)
	p.wantDoctor(0, `pending edits under the name "bot"`)
	contains(t, "a name that is taken", p.try("db", "rename", "bot", "default").stderr, "of that name already")
}

func TestIdentity_AProjectWithoutSourceFilesIsKnownInANewFolder(t *testing.T) {
	t.Parallel()
	database := dbtest.New(t)
	initialized(t, database, false, files{"flows/": ""}).put("flows/a.json", "made live")
	equal(t, "the edit", initialized(t, database, false, files{"flows/": ""}).run("cat", "flows/a.json"), "made live")
}

func TestIdentity_NobodyRenamesAProjectWithAnotherID(t *testing.T) {
	t.Parallel()
	database := dbtest.New(t)
	initialized(t, database, true, files{"flows/a.json": "the first"}).run("reload")
	second := initialized(t, database, true, files{"flows/a.json": "the second"})
	contains(t, "the refusal", second.try("db", "rename", "default", "mine").stderr, "has another id")
}
