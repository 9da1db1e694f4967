package source

import "testing"

func TestCheckForWindows(t *testing.T) {
	for _, name := range []string{"CON", "nul.json", "a/Com1 .txt", "a:b", `..\x`, "what?", "a./b", "a ", "GIT~1/config", "LPT²"} {
		if CheckForWindows(name) == nil {
			t.Errorf("%q is taken", name)
		}
	}
	for _, name := range []string{"console.json", "a/b c.json", "icon", "com10", "é~1.md", ".hidden"} {
		if err := CheckForWindows(name); err != nil {
			t.Errorf("%q: %v", name, err)
		}
	}
}
