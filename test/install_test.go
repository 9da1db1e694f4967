//go:build recipes

package test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// buildScript runs a script that compiles, which takes longer than the harness waits. $1 is the checkout,
// and $2 the place for a clone of it.
func buildScript(t *testing.T, dir, clone, script string) string {
	t.Helper()
	checkout, err := filepath.Abs("..")
	check(t, err)
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", script, "bash", checkout, clone)
	// Without -trimpath, these builds share one compilation of SQLite with `go build`.
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOFLAGS=-buildvcs=false")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

// steadyFolder returns a path that is free until the test ends, and that is the same in each run. The build cache
// knows a package by its folder, so a clone in a temporary one would be compiled anew each time.
func steadyFolder(t *testing.T) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	check(t, err)
	check(t, os.MkdirAll(cache, 0o700))
	path := filepath.Join(cache, "ghostfs-test-clone")
	lock := openFile(t, path+".lock", os.O_RDWR|os.O_CREATE)
	check(t, syscall.Flock(int(lock.Fd()), syscall.LOCK_EX)) // another checkout may be under test
	check(t, os.RemoveAll(path))
	t.Cleanup(func() { check(t, os.RemoveAll(path)) })
	return path
}

const outsideProgram = `package main

import (
	"context"
	"fmt"
	"os"

	"github.com/ghostfs/ghostfs/ghost"
)

func main() {
	m, err := ghost.Open(context.Background(), ghost.Config{Dir: os.Args[1], GuessRoots: true})
	if err != nil {
		panic(err)
	}
	defer m.Close()
	fmt.Println(m.Upsert(context.Background(), "flows", "new.json", []byte("{}")))
	fmt.Println(m.List(context.Background(), "flows", "new.json"))
}
`

// TestRecipes runs what docs/deploying.md says on the packages. It is slow, so only .ci/run has it.
func TestRecipes(t *testing.T) {
	dist, err := os.MkdirTemp(workspace, "")
	check(t, err)
	buildScript(t, dist, "", `"$1/scripts/package" .
		for arch in amd64 arm64; do mkdir $arch; tar -C $arch --strip-components=1 -xf ghostfs-*-linux-$arch.tar.gz; done
		for system in darwin-amd64 darwin-arm64; do mkdir $system; tar -C $system --strip-components=1 -xf ghostfs-*-$system.tar.gz; done
		unzip -qj ghostfs-*-windows-amd64.zip -d windows-amd64`)
	for name, test := range map[string]func(*testing.T, string){
		"installing": testInstalling, "static binaries": testStaticBinaries, "containers": testContainers, "systemd": testSystemd,
		"Windows": testWindows, "macOS": testMacOS,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, dist)
		})
	}
}

func testStaticBinaries(t *testing.T, dist string) {
	for arch, emulator := range map[string]string{"amd64": "qemu-x86_64", "arm64": "qemu-aarch64"} {
		program := filepath.Join(dist, arch, "bin/ghostfs")
		file, err := elf.Open(program)
		check(t, err)
		defer file.Close()
		if slices.ContainsFunc(file.Progs, func(part *elf.Prog) bool { return part.Type == elf.PT_INTERP }) {
			t.Errorf("the binary for %s needs a dynamic linker", arch)
		}
		p := exampleProject(t).onSQLite()
		contains(t, "the log on "+arch, p.sh(`echo {} | "$@" put flows/new.json; "$@" log flows/new.json`, emulator, program), "(root)")
	}
}

func testInstalling(t *testing.T, dist string) {
	p := exampleProject(t).onSQLite()
	writeFiles(t, p.outside, files{"program/main.go": outsideProgram, "bot/flows/": ""})
	clone := steadyFolder(t)
	buildScript(t, p.outside, clone, `
		ln -s '`+dist+`' dist && arch=$(dpkg --print-architecture)
		mkdir -p deb dpkg/updates tar origin && touch dpkg/status
		dpkg --instdir=deb --admindir=dpkg --log=/dev/null --force-depends -i dist/*_$arch.deb
		tar -C tar --strip-components=1 -xf dist/*-linux-$arch.tar.gz

		tar -C "$1" --exclude=./.git --exclude=./bin --exclude=./dist --no-same-owner -c . | tar -C origin --no-same-owner -x
		git -C origin init -q && git -C origin add . && git -C origin -c user.name=test -c user.email=test@example.invalid commit -qm all
		git clone -q "file://$PWD/origin" "$2"
		GOBIN=$PWD/gobin go install -C "$2" ./cmd/ghostfs`)
	for _, installed := range []string{"deb/usr/bin", "tar/bin", "gobin"} {
		program := filepath.Join(p.outside, installed, "ghostfs")
		contains(t, "the version", p.sh(`"$1" --version`, program), "ghostfs version ")
		before := strings.Count(p.run("log"), "pending")
		p.sh(`"$1" mount -- sh -c 'echo >> flows/main.flow.json'`, program)
		equal(t, "revisions after a save through "+installed, strings.Count(p.run("log"), "pending"), before+1)
	}
	share := filepath.Join(p.outside, "deb/usr/share")
	contains(t, "the man page", p.sh(`zcat "$1/man/man1/ghostfs.1.gz"`, share), "publish")
	for line, want := range map[string]string{"ghostfs syn": "sync", "ghostfs token cr": "create", "ghostfs mount --read": "--read-only", "ghostfs cat ": ""} {
		const complete = `. "$1/bash-completion/completions/ghostfs"; COMP_WORDS=($2); _ghostfs ghostfs "${2##* }"; echo "${COMPREPLY[@]}"`
		equal(t, "completing "+line, strings.TrimSpace(p.succeed(p.command("bash", "-c", complete, "bash", share, line))), want)
	}

	output := buildScript(t, filepath.Join(p.outside, "program"), clone, `
		sed 's|^module .*|module example.invalid/program|' "$2/go.mod" > go.mod && cp "$2/go.sum" .
		go mod edit -require=github.com/ghostfs/ghostfs@v0.0.0 -replace=github.com/ghostfs/ghostfs="$2"
		go run . ../bot`)
	contains(t, "the outside program", output, "<nil>\n[new.json] <nil>\n")
}
