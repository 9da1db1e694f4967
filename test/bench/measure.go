package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// subject is one of the things that are compared.
type subject struct {
	name string
	// before, if set, runs ahead of each op and is not timed. op gets a number that it has not had before.
	before, op func(i int)
	// finish, if set, ends each round. Its time counts toward the mean.
	finish func()
	// tidy, if set, follows that and is not timed.
	tidy func()
}

type result struct {
	name              string
	median, p99, mean time.Duration
}

type results []result

// measure takes turns among the subjects, so that a busy moment of the machine hits all of them.
func (r *run) measure(title string, rounds, perRound int, subjects ...subject) results {
	samples, totals := make([][]time.Duration, len(subjects)), make([]time.Duration, len(subjects))
	for round := range rounds {
		for s, sub := range subjects {
			r.stopIfInterrupted()
			for i := round * perRound; i < (round+1)*perRound; i++ {
				if sub.before != nil {
					sub.before(i)
				}
				took := timed(func() { sub.op(i) })
				samples[s], totals[s] = append(samples[s], took), totals[s]+took
			}
			if sub.finish != nil {
				totals[s] += timed(sub.finish)
			}
			if sub.tidy != nil {
				sub.tidy()
			}
		}
	}
	fmt.Printf("\n%s\n  %-24s %10s %10s %10s\n", title, "", "median", "p99", "mean")
	all := make(results, len(subjects))
	for s, times := range samples {
		slices.Sort(times)
		all[s] = result{subjects[s].name, times[len(times)/2], times[len(times)*99/100], totals[s] / time.Duration(len(times))}
		fmt.Printf("  %-24s %10s %10s %10s\n", all[s].name, show(all[s].median), show(all[s].p99), show(all[s].mean))
	}
	return all
}

func timed(fn func()) time.Duration {
	start := time.Now()
	fn()
	return time.Since(start)
}

func show(d time.Duration) string {
	switch {
	case d < 10*time.Millisecond:
		return fmt.Sprintf("%.1f µs", d.Seconds()*1e6)
	case d < 10*time.Second:
		return fmt.Sprintf("%.1f ms", d.Seconds()*1e3)
	}
	return fmt.Sprintf("%.1f s", d.Seconds())
}

func (all results) get(name string) result {
	if i := slices.IndexFunc(all, func(r result) bool { return r.name == name }); i >= 0 {
		return all[i]
	}
	return result{}
}

// compare prints one subject's ratio to each that is not ghostfs or has a limit. None may be slower than the baseline.
func (all results) compare(name string, limits map[string]float64) {
	own := all.get(name)
	for _, other := range all {
		limit, hasLimit := limits[other.name]
		if other.name == "baseline" && name == "ghostfs" {
			limit, hasLimit = 1, true
		}
		if other.name == name || strings.HasPrefix(other.name, "ghostfs") && !hasLimit {
			continue
		}
		ratio := float64(own.median) / float64(other.median)
		fmt.Printf("  %s / %s: %.2fx (means: %.2fx)", name, other.name, ratio, float64(own.mean)/float64(other.mean))
		if hasLimit {
			fmt.Printf(", target %gx: %s", limit, verdict(ratio, limit))
		}
		fmt.Println()
	}
}

// limit prints a figure beside its target.
func limit(what string, figure, most float64, unit string) {
	fmt.Printf("  %s: %.2f %s, target %g %[3]s: %[5]s\n", what, figure, unit, most, verdict(figure, most))
}

func verdict(figure, most float64) string {
	if figure <= most {
		return "met"
	}
	return "MISSED"
}
