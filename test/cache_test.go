package test

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// requests returns how many requests of a kind a mount has answered.
func (d *daemon) requests(op string) int {
	found := regexp.MustCompile(`_count\{op="` + op + `"\} (\d+)`).FindStringSubmatch(d.api(syncToken).want(200, "GET", "/metrics", ""))
	if found == nil {
		return 0
	}
	count, err := strconv.Atoi(found[1])
	check(d.t, err)
	return count
}

// untilTheDiskIsSure waits for so long that the next change on the disk gets another time than the last.
func untilTheDiskIsSure() { time.Sleep(50 * time.Millisecond) }

func TestCache_WholeJobsAskLittle(t *testing.T) {
	t.Parallel()
	content := files{}
	for i := range 200 {
		content[fmt.Sprintf("flows/%d/%d.json", i%2, i)] = fmt.Sprint(i)
	}
	content["flows/0/untracked"] = "on the disk"
	p := standardProject(t, content).onSQLite()
	p.env = append(p.env, "GHOSTFS_TOKEN="+syncToken)
	untilTheDiskIsSure()
	d := p.listening("mount")
	p.sh(`ls -lR flows; tar cf - flows | wc -c`)
	equal(t, "lookups are fewer than files", d.requests("lookup") < 50, true)
	equal(t, "reads", d.requests("read"), 1)
	listings := d.requests("readdir")
	p.sh(`find flows -type f | xargs cat`)
	equal(t, "listings and reads of a second job", fmt.Sprint(d.requests("readdir"), d.requests("read")), fmt.Sprint(listings, 1))
}

func TestCache_NoListingOrContentOutlivesAChange(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/d/a.json": "a", "flows/d/notes": "first", "flows/e/b.json": "b"})
	p.mount()
	const show = `ls flows flows/d | xargs; cat flows/d/*`
	for _, c := range []struct{ change, want string }{
		{`true`, "flows: d e flows/d: a.json notes\nafirst"},
		{`printf c | ghostfs put flows/d/c.json; printf A | ghostfs put flows/d/a.json`, "flows: d e flows/d: a.json c.json notes\nAcfirst"},
		{`printf again > "$1/d/notes"; printf x > "$1/d/x"`, "flows: d e flows/d: a.json c.json notes x\nAcagainx"},
		{`printf other > "$1/new"; mv "$1/new" "$1/d/notes"; rm "$1/d/x"`, "flows: d e flows/d: a.json c.json notes\nAcother"},
		{`ghostfs rm flows/d/c.json; rm -r flows/e`, "flows: d flows/d: a.json notes\nAother"},
		{`ghostfs revert flows/e`, "flows: d e flows/d: a.json notes\nAother"},
	} {
		p.sh(c.change, strings.Replace(p.source("flows/."), "/self/", fmt.Sprintf("/%d/", os.Getpid()), 1))
		for range 3 {
			equal(t, "after "+c.change, p.sh(show), c.want)
			untilTheDiskIsSure()
		}
	}
}

func TestCache_EveryNameOfAFileShowsWhatWasDoneThroughAnother(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/notes": "1", "flows/d/a.json": "1"})
	p.mount()
	p.sh(`cd flows; ls -l d; mv d .d`)
	for _, first := range []string{"notes", ".d/a.json"} {
		// One shell does it all, since the kernel keeps the attributes for a second only.
		equal(t, "links, size and mode of "+first, p.sh(`cd flows; show() { stat -c '%h %s %a' "$1"; }
			chmod 644 "$1"; show "$1"
			ln "$1" second; show "$1"
			printf 2 >> second; chmod 600 second; show "$1"
			ln second third; show "$1"
			touch other; mv other third; show "$1"
			rm second third; show "$1"`, first), "1 1 644\n2 1 644\n2 2 600\n3 2 600\n2 2 600\n1 2 600\n")
	}
}

func TestCache_AFileThatARenameHasPutOnTheDiskShowsChangesThere(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "1", "flows/d/b.json": "1"})
	p.mount()
	p.sh(`cd flows; chmod 750 d; ls -lR; mv a.json a.txt; mv d .d`)
	for _, name := range []string{"flows/a.txt", "flows/.d/b.json"} {
		check(t, os.WriteFile(p.source(name), []byte("longer"), 0o644))
		eventually(t, "the new size of "+name, func() bool { return lstat(t, p.path(name)).Size == 6 })
	}
	check(t, os.Chmod(p.source("flows/.d"), 0o710))
	eventually(t, "the folder's new mode", func() bool { return lstat(t, p.path("flows/.d")).Mode&0o777 == 0o710 })
}

func TestCache_AFolderThatStaysOpenShowsAChangeWhenItIsReadAgain(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "a"})
	untilTheDiskIsSure()
	p.mount()
	folder := openFile(t, p.path("all"), os.O_RDONLY)
	for count, name := range []string{"b", "c", "d"} {
		_, err := folder.Seek(0, 0)
		check(t, err)
		names, err := folder.Readdirnames(-1)
		check(t, err)
		equal(t, "the number of names", len(names), count+1)
		p.put("all/"+name, name)
	}
}

func TestControl_AListingRendersNoLargeFileAndReadersGetAll(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	p.mount()
	p.write("all/large", strings.Repeat("a line of text\n", 100_000))
	for _, name := range []string{"export.json", "diff", "digest.json"} {
		listed, err := strconv.Atoi(strings.TrimSpace(p.sh(`ls -l .ghost | awk '$NF == "` + name + `" {print $5}'`)))
		check(t, err)
		size := len(p.read(".ghost/" + name))
		equal(t, name+" is listed with an estimate that errs high", listed > size, true)
		equal(t, "its size by stat", lstat(t, p.path(".ghost/"+name)).Size, int64(size))
	}
	// This opens each file in the middle of the listing.
	const script = `opendir D, ".ghost"; while ($_ = readdir D) { next unless /export/; stat ".ghost/$_"; open F, ".ghost/$_" or die $!; print <F> }`
	equal(t, "what a lister reads", p.sh(`perl -e "$1"`, script) == p.read(".ghost/export.json"), true)
}
