package fpm

import (
	"strings"
	"testing"
)

var manifests = map[string]Manifest{
	"-- import: fpm\n\n-- fpm.package: example.com/es/\n;; a comment\ntranslation-of: example.com/en\n": {"example.com/es", "example.com/en"},
	"\ufeff-- fastn.package: example.com ;; ours\r\n\r\ntranslation-of: in the body\r\n":                {Name: "example.com"},
	"\xff\xfe-\x00-\x00 \x00f\x00p\x00m\x00.\x00p\x00a\x00c\x00k\x00a\x00g\x00e\x00:\x00a\x00":          {Name: "a"},
	"/-- fpm.package: old\n-- fpm.package:\nname: new\n-- fpm.dependency: b\ntranslation-of: c":         {Name: "new"},
	"-- import: fpm\n": {},
}

func TestParseManifest_ReadsThePackageSection(t *testing.T) {
	for text, want := range manifests {
		if got := ParseManifest([]byte(text)); got != want {
			t.Errorf("%q: got %+v, want %+v", text, got, want)
		}
	}
}

func FuzzSections(f *testing.F) {
	for text := range manifests {
		f.Add(text)
	}
	f.Add("-- fpm.track: ../a\npackage: b\nother-timestamp: 5")
	f.Fuzz(func(t *testing.T, text string) {
		if name := ParseManifest([]byte(text)).Name; strings.Contains(name, "\n") {
			t.Errorf("the name is %q", name)
		}
		for _, track := range sections(text, "track") {
			if target, _, err := targetOf(track, "a.ftd", "b"); err == nil && strings.Contains("/"+target+"/", "/../") {
				t.Errorf("the target is %q", target)
			}
		}
	})
}
