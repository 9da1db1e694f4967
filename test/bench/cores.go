package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"
)

// cores runs the jobs with Go on one core and on two, while each daemon is asked for a file over HTTP.
func (r *run) cores() {
	check(os.Setenv("GHOSTFS_TOKEN", token))
	var places []workplace
	waits := map[string][]time.Duration{}
	for name, setting := range map[string]string{"one core": "1", "two cores": "2"} {
		var url string
		place := r.ghostWorkplace(name, func(dir string) daemon {
			check(os.Setenv("GOMAXPROCS", setting))
			d := r.mount(dir, "--listen", "127.0.0.1:0")
			url = d.url
			return d
		})
		place.meanwhile = func(stop <-chan struct{}) {
			waits[name] = append(waits[name], keepAsking(url+"/api/files/flows/"+fileName(treeFiles-1), stop)...)
		}
		places = append(places, place)
	}
	defer os.Unsetenv("GOMAXPROCS") //nolint:errcheck // the name is valid
	slices.SortFunc(places, func(a, b workplace) int { return strings.Compare(a.name, b.name) })
	r.runJobs(places)
	fmt.Println("\nHTTP requests meanwhile")
	for _, place := range places {
		took := slices.Sorted(slices.Values(waits[place.name]))
		fmt.Printf("  %-24s %10s %10s\n", place.name, show(took[len(took)/2]), show(took[len(took)*99/100]))
	}
}

// keepAsking fetches a URL every 5 ms until it is stopped, and returns how long each took.
func keepAsking(url string, stop <-chan struct{}) (took []time.Duration) {
	for {
		request := must(http.NewRequest(http.MethodGet, url, nil))
		request.Header.Set("Authorization", "Bearer "+token)
		took = append(took, timed(func() {
			response := must(http.DefaultClient.Do(request)) //nolint:bodyclose // the next line does
			defer response.Body.Close()
			if size := must(io.Copy(io.Discard, response.Body)); size != fileSize {
				check(fmt.Errorf("%s: %s, with %d bytes", url, response.Status, size))
			}
		}))
		select {
		case <-stop:
			return took
		case <-time.After(5 * time.Millisecond):
		}
	}
}
