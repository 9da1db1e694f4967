//go:build recipes

package test

import (
	"debug/macho"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// processPrng is what Go's runtime needs and Wine 8 lacks.
const processPrng = `#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG size);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T size) { return SystemFunction036(buffer, (ULONG)size); }
`

// The binaries for macOS can only be looked at here.
func testMacOS(t *testing.T, dist string) {
	for arch, cpu := range map[string]macho.Cpu{"amd64": macho.CpuAmd64, "arm64": macho.CpuArm64} {
		file, err := macho.Open(filepath.Join(dist, "darwin-"+arch, "ghostfs"))
		check(t, err)
		equal(t, "the processor", file.Cpu, cpu)
		check(t, file.Close())
	}
}

func testWindows(t *testing.T, dist string) {
	server, laptop, d := serverAndCheckout(t, files{"flows/main.json": twoNodes, "all/old": "a\nb\n", "all/name": "name", "all/d/moved": fiveLines})
	laptop.env = append(laptop.env, "WINEPREFIX="+laptop.outside+"/wine", "WINEDEBUG=-all", "WINEDLLOVERRIDES=mscoree,mshtml=", "EXE="+dist+"/windows-amd64/ghostfs.exe")
	writeFiles(t, laptop.outside, files{"prng.c": processPrng, "bot/flows/a.json": "{}"})
	t.Cleanup(func() { laptop.sh(`wineserver -k || true; wineserver -w`) })
	laptop.sh(`exec > ~/wine.log 2>&1; mkdir "$WINEPREFIX"; wineserver -p; wineboot --init
		x86_64-w64-mingw32-gcc -shared -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" ~/prng.c -ladvapi32`)
	windows := func(script string, args ...string) string {
		t.Helper()
		return laptop.sh(`ghostfs() { wine "$EXE" "$@" 2>&1 || echo "status $?"; }; `+script, args...)
	}

	contains(t, "init", windows(`cd ~/bot; ghostfs init; cat ghostfs.toml`), "path = 'flows'")
	contains(t, "mount", windows(`ghostfs mount --background`), "needs Linux")
	contains(t, "a sync from the database", windows(`ghostfs sync`), "needs Linux")

	unfit := []string{"CON", "nul.txt", "a:b", `x\..\..\outside`, `back\slash`, "dot.", "d/what?"}
	server.sh(`sed -i s/one/live/ flows/main.json all/d/moved; rm all/old; mv all/name all/NAME; mkdir all/new; printf new > all/new/é
		for name; do printf unfit > "all/$name"; done`, unfit...)
	laptop.sh(`sed -i 's/two/local/; s/$/\r/' flows/main.json all/old; mv all/d/moved all/there`)
	output := windows(`cd all; ghostfs sync "$1" --json`, d.url)
	equal(t, "conflicts in "+output, strings.Count(output, `"conflict"`), len(unfit))
	equal(t, "files with their content", laptop.sh(`grep -rl unfit .. --exclude-dir=wine || true`), "")
	equal(t, "the flow", laptop.read("flows/main.json"), strings.NewReplacer("one", "live", "two", "local", "\n", "\r\n").Replace(twoNodes))
	equal(t, "the other files", laptop.sh(`find all -type f | LC_ALL=C sort; head -1 all/there`), "all/.ghost-revisions\nall/NAME\nall/new/é\nall/there\nlive\n")

	server.sh(`for name; do rm "all/$name"; done; printf later > all/NAME`, unfit...)
	check(t, os.WriteFile(laptop.outside+"/edits.zip", []byte(d.api(syncToken).want(200, "GET", "/api/package", "")), 0o644))
	contains(t, "a sync from a package", windows(`ghostfs sync --from '..\outside\edits.zip' --only 'all\NAME'`), "Synced 1 file")
	equal(t, "its file", laptop.read("all/NAME"), "later")
}
