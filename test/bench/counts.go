package main

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
)

// counts runs each job once, and prints the requests and the write transactions that it has caused.
func (r *run) counts() {
	check(os.Setenv("GHOSTFS_TOKEN", token))
	var url string
	place := r.ghostWorkplace("ghostfs", func(dir string) daemon {
		d := r.mount(dir, "--listen", "127.0.0.1:0")
		url = d.url
		return d
	})
	batch := r.tempDir(r.scratch)
	for _, j := range jobs {
		if !r.rows.MatchString(j.title) {
			continue
		}
		once := place.subject(j, batch)
		once.before(0)
		before := counters(url)
		once.op(0)
		after := counters(url)
		once.tidy()
		fmt.Printf("\n%s\n ", j.title)
		for _, name := range slices.Sorted(maps.Keys(after)) {
			if count := after[name] - before[name]; count > 0 {
				fmt.Printf(" %s %.0f", name, count)
			}
		}
		fmt.Println()
	}
}

var counterLine = regexp.MustCompile(`(?m)^ghostfs_(?:operations_total\{op="(\w+)"\}|database_(transactions)_total) (\S+)$`)

// counters returns a daemon's requests by kind, and its transactions.
func counters(url string) map[string]float64 {
	response := must(http.Get(url + "/metrics")) //nolint:bodyclose // the next line does
	defer response.Body.Close()
	found := map[string]float64{}
	for _, match := range counterLine.FindAllStringSubmatch(string(must(io.ReadAll(response.Body))), -1) {
		found[match[1]+match[2]] = must(strconv.ParseFloat(match[3], 64))
	}
	return found
}
