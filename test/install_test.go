package test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// buildScript runs a script that compiles, which takes longer than the harness waits. $1 is the checkout.
func buildScript(t *testing.T, dir, script string) string {
	t.Helper()
	checkout, err := filepath.Abs("..")
	check(t, err)
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", script, "bash", checkout)
	// Without -trimpath, these builds share one compilation of SQLite with `go build`.
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOFLAGS=-buildvcs=false")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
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

func TestInstalledOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	p := exampleProject(t).onSQLite()
	writeFiles(t, p.outside, files{"program/main.go": outsideProgram, "bot/flows/": ""})
	buildScript(t, p.outside, `
		"$1/scripts/package" dist
		mkdir -p deb dpkg/updates tar origin && touch dpkg/status
		dpkg --instdir=deb --admindir=dpkg --log=/dev/null --force-depends -i dist/*.deb
		tar -C tar --strip-components=1 -xf dist/*.tar.gz

		tar -C "$1" --exclude=./.git --exclude=./bin --exclude=./dist --no-same-owner -c . | tar -C origin --no-same-owner -x
		git -C origin init -q && git -C origin add . && git -C origin -c user.name=test -c user.email=test@example.invalid commit -qm all
		git clone -q "file://$PWD/origin" clone
		(cd clone && GOBIN=$PWD/../gobin go install ./cmd/ghostfs)`)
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

	output := buildScript(t, filepath.Join(p.outside, "program"), `
		sed 's|^module .*|module example.invalid/program|' ../clone/go.mod > go.mod && cp ../clone/go.sum .
		go mod edit -require=github.com/ghostfs/ghostfs@v0.0.0 -replace=github.com/ghostfs/ghostfs=../clone
		go run . ../bot`)
	contains(t, "the outside program", output, "<nil>\n[new.json] <nil>\n")
}

func TestTheDaemonTellsSystemdOnceItIsMounted(t *testing.T) {
	t.Parallel()
	p := exampleProject(t)
	socket := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(p.outside, "notify")}
	listener, err := net.ListenUnixgram(socket.Net, socket)
	check(t, err)
	defer listener.Close()
	p.env = append(p.env, "NOTIFY_SOCKET="+socket.Name)
	d := p.mount()
	check(t, listener.SetDeadline(time.Now().Add(patience)))
	message := make([]byte, 100)
	n, err := listener.Read(message)
	check(t, err)
	equal(t, "the message", string(message[:n]), "READY=1")
	d.stop()
	equal(t, "mounts after the stop", len(mountsUnder(t, p.dir)), 0)
}
