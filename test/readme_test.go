package test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// varying matches what differs from run to run: a revision's ID on a line of its own, and a time.
var varying = regexp.MustCompile(`(?m)^[0-9a-z]{10}$|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d`)

func TestTheREADMEsTranscriptIsReal(t *testing.T) {
	t.Parallel()
	p := exampleProject(t)
	p.mount()
	_, transcript, _ := strings.Cut(readFile(t, "../README.md"), "```console")
	transcript, _, _ = strings.Cut(transcript, "\n```")
	steps := strings.Split(transcript, "\n$ ")[1:]
	if len(steps) < 3 {
		t.Fatalf("the transcript has %d steps", len(steps))
	}
	for _, step := range steps {
		command, want, _ := strings.Cut(step, "\n")
		got := strings.TrimSuffix(p.sh(`PATH=$1:$PATH; `+command, filepath.Dir(binary)), "\n")
		equal(t, command, varying.ReplaceAllString(got, "…"), varying.ReplaceAllString(want, "…"))
	}
	contains(t, "the source", readFile(t, p.source("flows/main.flow.json")), "Howdy")
}

func TestTheDocsLinkToPagesThatExist(t *testing.T) {
	t.Parallel()
	pages, err := filepath.Glob("../docs/*.md")
	check(t, err)
	readme := readFile(t, "../README.md")
	for _, page := range append(pages, "../README.md") {
		if page != "../README.md" {
			contains(t, "the README's table", readme, "(docs/"+filepath.Base(page)+")")
		}
		for _, link := range regexp.MustCompile(`\]\(([\w./-]+)[#)]`).FindAllStringSubmatch(readFile(t, page), -1) {
			readFile(t, filepath.Join(filepath.Dir(page), link[1]))
		}
	}
}
