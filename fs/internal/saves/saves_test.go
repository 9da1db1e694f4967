package saves_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

const (
	truncate  = os.O_TRUNC
	exclusive = os.O_EXCL
)

func throughTemporary(name string) func(editor, string) {
	return func(e editor, text string) {
		e.put(name, exclusive, text)
		e.must(e.chmod(name))
		e.mv(name, "f")
	}
}

// tools has the system calls with which each saves f.
var tools = map[string]func(e editor, text string){
	"vim": func(e editor, text string) {
		e.put(".f.swp", exclusive, "swap")
		e.put("4913", exclusive, "")
		e.rm("4913")
		e.mv("f", "f~")
		e.putSynced("f", truncate, text)
		e.rm("f~")
		e.rm(".f.swp")
	},
	"emacs": func(e editor, text string) {
		e.mv("f", "f~")
		e.put("f", truncate, text)
		e.put("f", 0, "")
	},
	"GIO": func(e editor, text string) {
		e.put("f", 0, "")
		h := e.begin(".goutputstream-A1B2C3", exclusive)
		e.write(h, text, opener)
		e.must(e.fsync(h))
		e.must(e.rename(h.path, "f", h))
		e.must(e.close(h))
	},
	"sed":    throughTemporary("sedAb12Cd"),
	"perl":   throughTemporary("XXAb12Cd"),
	"rsync":  throughTemporary(".f.Ab12Cd"),
	"upload": throughTemporary("f.Qx7RtZ"),
	"upload in parts": func(e editor, text string) {
		e.put("upload", exclusive, "")
		e.put("upload", os.O_APPEND, text)
		e.mv("upload", "f")
	},
	"git": func(e editor, text string) {
		e.rm("f")
		e.put("f", exclusive, text)
	},
	"Node": func(e editor, text string) { e.put("f", truncate, text) },
	"VS Code": func(e editor, text string) {
		h := e.begin("f", 0)
		e.truncate(h)
		e.write(h, text, opener)
		e.must(e.fsync(h))
		e.must(e.close(h))
	},
	"JetBrains": func(e editor, text string) {
		e.putSynced("f~", exclusive, "backup")
		e.putSynced("f", truncate, text)
		e.rm("f~")
	},
	"older JetBrains": func(e editor, text string) {
		e.putSynced("f___jb_tmp___", exclusive, text)
		e.mv("f", "f___jb_old___")
		e.mv("f___jb_tmp___", "f")
		e.rm("f___jb_old___")
	},
	"ImageMagick": func(e editor, text string) {
		e.mv("f", "f~")
		e.put("f", os.O_APPEND, "")
		e.put("f", truncate, text)
		e.rm("f~")
	},
	"shell": func(e editor, text string) {
		h := e.redirect("f", truncate)
		e.write(h, text, opener)
		e.must(e.close(h))
	},
	"shell group": func(e editor, text string) {
		h := e.redirect("f", truncate)
		e.command(h, text[:1], child)
		e.command(h, text[1:], otherChild)
		e.must(e.close(h))
	},
}

func TestTools_EachSaveIsOneRevisionHoweverSlow(t *testing.T) {
	for name, save := range tools {
		for _, pause := range []time.Duration{0, 100 * time.Millisecond, time.Second, 4 * time.Second} {
			sightedAndBlind(t, fmt.Sprintf("%s, %s between calls", name, pause), func(e editor) {
				e.after = func() { e.sleep(pause) }
				for _, text := range []string{"one", "two", "three"} {
					save(e, text)
				}
				e.must(e.settle())
				e.want("revisions", e.db.revisions(), "f=one f=two f=three")
				e.sleep(time.Hour)
				e.want("later revisions", e.db.revisions(), "f=one f=two f=three")
				e.want("staged saves", fmt.Sprint(len(e.db.staged)), "0")
			})
		}
	}
}

func TestTools_NobodySeesTheStepsOfAQuickSave(t *testing.T) {
	for name, save := range tools {
		sightedAndBlind(t, name, func(e editor) {
			e.after = func() { e.sleep(20 * time.Millisecond) }
			save(e, "new")
			e.sleep(time.Hour)
			e.want("entries of the log", fmt.Sprint(len(e.db.log)), "1")
		})
	}
}

func TestTools_CrashAtAnyCallLeavesAWholeFile(t *testing.T) {
	// What these have completed on the way stands, as it would in a normal folder.
	passesThrough := map[string]string{"git": "(none)", "ImageMagick": ""}
	for name, save := range tools {
		sightedAndBlind(t, name, func(e editor) {
			e.after = func() {
				e.sleep(260 * time.Millisecond)
				live, _, _ := strings.Cut(e.db.afterCrash("f"), " [")
				if step, has := passesThrough[name]; live != "old" && live != "new" && (!has || live != step) {
					e.t.Errorf("a crash would leave %q", live)
				}
			}
			save(e, "new")
			e.want("after the save", e.db.afterCrash("f"), "new")
		})
	}
}

func TestSequences_GiveTheirRevisions(t *testing.T) {
	for name, c := range map[string]struct {
		run  func(editor)
		want string
	}{
		"identical bytes": {func(e editor) { e.put("f", truncate, "old") }, ""},
		"chmod":           {func(e editor) { e.must(e.chmod("f")) }, ""},
		"emptying and writing are two saves": {func(e editor) {
			e.put("f", truncate, "")
			e.put("f", truncate, "new")
		}, "f= f=new"},
		"an empty new file":             {func(e editor) { e.put("n", exclusive, "") }, "n="},
		"a rename to an untracked name": {func(e editor) { e.mv("f", "f.off") }, "f=(none)"},
		"a rename to a backup alone":    {func(e editor) { e.mv("f", "f~") }, "f=(none)"},
		"a rename":                      {func(e editor) { e.mv("f", "g") }, "g=old f=(none)"},
		"a temporary's name alone":      {func(e editor) { e.put("sedAb12Cd", exclusive, "x") }, "sedAb12Cd=x"},
		"a rename 10 s after the close": {func(e editor) {
			e.put("n", exclusive, "new")
			e.sleep(10 * time.Second)
			e.mv("n", "f")
		}, "f=new"},
		"a rename long after the close": {func(e editor) {
			e.put("n", exclusive, "new")
			e.sleep(20 * time.Second)
			e.mv("n", "f")
		}, "n=new f=new n=(none)"},
		"a rename after somebody has looked": {func(e editor) {
			e.put("n", exclusive, "new")
			e.must(e.settle())
			e.mv("n", "f")
		}, "f=new"},
		"a rename of a file that was saved twice": {func(e editor) {
			e.put("n", exclusive, "one")
			e.put("n", truncate, "two")
			e.mv("n", "g")
		}, "n=one n=two g=two n=(none)"},
		"the same content 10 s after a removal": {func(e editor) {
			e.rm("f")
			e.sleep(10 * time.Second)
			e.put("f", exclusive, "old")
		}, ""},
		"a file long after a removal": {func(e editor) {
			e.rm("f")
			e.sleep(20 * time.Second)
			e.put("f", exclusive, "new")
		}, "f=(none) f=new"},
		"a new file that goes at once": {func(e editor) {
			e.put("n", exclusive, "x")
			e.rm("n")
			e.sleep(time.Second)
		}, ""},
		"a new file that goes unnoticed stays in history": {func(e editor) {
			e.put("n", exclusive, "x")
			e.sleep(5 * time.Second)
			e.rm("n")
		}, "[n=x]"},
		"a new file that goes after somebody has looked": {func(e editor) {
			e.put("n", exclusive, "x")
			e.must(e.settle())
			e.rm("n")
		}, "n=x n=(none)"},
		"a new file that is replaced at once": {func(e editor) {
			e.put("n", exclusive, "one")
			e.rm("n")
			e.put("n", exclusive, "two")
		}, "n=one n=two"},
		"a file that stays open": {func(e editor) {
			h := e.begin("f", truncate)
			e.write(h, "new", opener)
			e.must(e.fsync(h))
		}, ""},
	} {
		sightedAndBlind(t, name, func(e editor) {
			c.run(e)
			e.must(e.settle())
			e.want("revisions", e.db.revisions(), c.want)
		})
	}
}

func TestSequences_LeaveThisAfterACrash(t *testing.T) {
	for name, c := range map[string]struct {
		run func(editor)
		// blind is what file holds where nothing is known of the callers, if that differs.
		file, want, blind string
	}{
		"a redirection that has not written": {run: func(e editor) {
			e.redirect("f", truncate)
			e.sleep(time.Second)
		}, file: "f", want: "old"},
		"emptying, before the release": {run: func(e editor) {
			e.must(e.flush(e.redirect("f", truncate), opener, saves.No))
		}, file: "f", want: "", blind: "old []"},
		"a redirection, before the release": {run: func(e editor) {
			h := e.redirect("f", truncate)
			e.write(h, "new", opener)
			e.must(e.flush(h, opener, saves.No))
		}, file: "f", want: "new"},
		"half a group": {run: func(e editor) {
			e.command(e.redirect("f", truncate), "half", child)
			e.sleep(time.Second)
		}, file: "f", want: "old", blind: "old [half]"},
		"a child that only inherits the descriptor": {run: func(e editor) {
			h := e.begin("f", truncate)
			e.write(h, "half", opener)
			e.must(e.closeCopy(h, child))
		}, file: "f", want: "old"},
		"an fsync, and more that is not complete": {run: func(e editor) {
			h := e.redirect("f", truncate)
			e.write(h, "synced", child)
			e.must(e.fsync(h))
			e.must(e.closeCopy(h, child))
			e.sleep(time.Second)
		}, file: "f", want: "synced"},
		"a redirection that fails": {run: func(e editor) {
			e.undo(e.redirect("f", truncate))
			e.sleep(time.Second)
		}, file: "f", want: "old"},
		"a real name":          {run: func(e editor) { e.put("template", exclusive, "x") }, file: "template", want: "x"},
		"a word":               {run: func(e editor) { e.put("sediments", exclusive, "x") }, file: "sediments", want: "x"},
		"a temporary":          {run: func(e editor) { e.put("sedAb12Cd", exclusive, "x") }, file: "sedAb12Cd", want: "(none) [x]"},
		"an fsynced temporary": {run: func(e editor) { e.putSynced("sedAb12Cd", exclusive, "x") }, file: "sedAb12Cd", want: "x"},
		"a temporary that is fsynced later": {run: func(e editor) {
			e.put("sedAb12Cd", exclusive, "x")
			e.must(e.fsync(e.begin("sedAb12Cd", 0)))
		}, file: "sedAb12Cd", want: "x"},
		"a rename to an untracked name": {run: func(e editor) { e.mv("f", "f.off") }, file: "f", want: "(none)"},
		"a rename to a backup":          {run: func(e editor) { e.mv("f", "f~") }, file: "f", want: "old"},
		"a temporary, and an fsync of its folder": {run: func(e editor) {
			e.put("sedAb12Cd", exclusive, "x")
			e.must(e.stage(func(p *saves.Plan) error {
				p.Fsync("/")
				return nil
			}))
		}, file: "sedAb12Cd", want: "x"},
	} {
		sightedAndBlind(t, name, func(e editor) {
			c.run(e)
			want := c.want
			if e.blind && c.blind != "" {
				want = c.blind
			}
			e.want(c.file, e.db.afterCrash(c.file), want)
		})
	}
}

func TestWriter_OnlyWhatAddsToAFileIsALog(t *testing.T) {
	for name, c := range map[string]struct {
		appends     bool
		before, cut int64
		offset      int64
		want        bool
	}{
		"appending to an empty file": {appends: true, want: true},
		"writing at the end":         {before: 5, cut: 5, offset: 5, want: true},
		"writing a new file":         {},
		"writing in the middle":      {before: 5, cut: 5, offset: 2},
		"appending after emptying":   {appends: true, before: 5},
	} {
		w := &saves.Writer{Opening: saves.Opening{Appends: c.appends}}
		w.Resized(c.before, c.cut)
		w.Wrote(c.offset, c.cut, 0)
		if got := w.Meanwhile(1) == saves.Complete; got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
