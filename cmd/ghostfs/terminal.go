package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/ghostfs/ghostfs/ghost"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// progress is one line on a terminal, for work that turns out to take a while.
type progress struct {
	out   io.Writer
	label string
	next  time.Time
	shown bool
}

func newProgress(out io.Writer, label string) *progress {
	if !isTerminal(out) {
		out = io.Discard
	}
	return &progress{out: out, label: label, next: time.Now().Add(300 * time.Millisecond)}
}

func (p *progress) show(done, total int64) {
	if now := time.Now(); now.After(p.next) && total > 0 {
		p.next, p.shown = now.Add(100*time.Millisecond), true
		fmt.Fprintf(p.out, "\r%s: %d%% of %.1f MB\x1b[K", p.label, 100*done/total, float64(total)/1e6)
	}
}

func (p *progress) clear() {
	if p.shown {
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}

// showPatch copies a patch for a reader: with control characters spelled out, and in colour if asked.
func showPatch(out io.Writer, patch io.Reader, colour bool) error {
	lines, inHeader := bufio.NewReader(patch), false
	for {
		line, err := lines.ReadString('\n')
		if err != nil {
			if err == io.EOF {
				return nil
			}
			return err
		}
		inHeader = strings.HasPrefix(line, "diff ") || inHeader && line[0] != '@'
		code := map[byte]string{'@': "36", '-': "31", '+': "32"}[line[0]]
		if inHeader {
			code = "1"
		}
		if line = ghost.Printable(strings.TrimSuffix(line, "\n")); colour && code != "" {
			line = "\x1b[" + code + "m" + line + "\x1b[0m"
		}
		if _, err := fmt.Fprintln(out, line); err != nil {
			return err
		}
	}
}
