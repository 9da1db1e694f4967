package test

import (
	"os"
	"path/filepath"
	"testing"
)

func TestDoctorNamesEachFaultAndItsCure(t *testing.T) {
	t.Parallel()
	p := exampleProject(t).onSQLite()
	contains(t, "a new project", p.run("doctor"), "there is none yet")
	if _, err := os.Stat(p.path(".ghost-data")); err == nil {
		t.Error("doctor made a database")
	}
	contains(t, "a database in memory", p.run("doctor", "--db", "/dev/shm/ghostfs-doctor/ghost.db"), "throwaway disk")

	d := p.mount()
	p.write("flows/new.json", "{}")
	contains(t, "a mounted project", p.run("doctor"), "1 pending revision")
	d.kill()
	wantFault := func(phrase string, args ...string) {
		t.Helper()
		result := p.try(append([]string{"doctor"}, args...)...)
		equal(t, "the status", result.status, 1)
		contains(t, "the findings", result.stdout, phrase)
	}
	wantFault("run `ghostfs unmount`")
	p.run("unmount")
	p.run("doctor")

	writeFiles(t, p.outside, files{"other.db": "not a database, and long enough to be taken for one"})
	wantFault("not a ghostfs database", "--db", filepath.Join(p.outside, "other.db"))
	check(t, os.RemoveAll(p.path("media")))
	wantFault("media is missing")
	p.write("ghostfs.toml", "title = 1")
	wantFault(`unknown key "title"`)
}
