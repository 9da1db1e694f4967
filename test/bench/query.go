package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const (
	postSchema = `{"schema":{"collections":[{"name":"post","path":"content","format":"json","fields":[
		{"name":"title","type":"string"},{"name":"kind","type":"string"},{"name":"rank","type":"number"},
		{"name":"date","type":"datetime"},{"name":"draft","type":"boolean"}]}]}}`
	filteredPage = `{postConnection(filter:{kind:{eq:"k3"}},sort:"date",first:50){edges{node{id title date}}}}`
	sortedPage   = `{postConnection(sort:"date",first:50){edges{node{id title date}}}}`
)

func post(i int) []byte {
	date := time.Unix(1.6e9+rand.Int64N(1e8), 0).UTC().Format("2006-01-02T15:04:05.000Z")
	return fmt.Appendf(nil, `{"title":"Post %d","kind":"k%d","rank":%d,"date":%q,"draft":%t}`, i, i%10, rand.IntN(1000), date, i%2 == 0)
}

func (r *run) posts(count int) (dir string) {
	dir = r.tempDir(r.scratch)
	write := func(name string, content []byte) {
		check(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		check(os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
	write("tina/tina-lock.json", []byte(postSchema))
	for i := range count {
		write("content/"+fileName(i), post(i))
	}
	return dir
}

func wantPage(answer []byte) {
	if count := bytes.Count(answer, []byte(`"title"`)); count != 50 {
		check(fmt.Errorf("a page has %d documents: %.300s", count, answer))
	}
}

// startTina starts the command that answers with Tina's engine, and returns once that has indexed a project.
func (r *run) startTina(dir string) (ask func(string) []byte) {
	cmd := exec.Command(r.tina, dir)
	in, out := json.NewEncoder(must(cmd.StdinPipe())), bufio.NewReader(must(cmd.StdoutPipe()))
	check(cmd.Start())
	r.later(func() { _, _ = cmd.Process.Signal(os.Interrupt), cmd.Wait() })
	ask = func(text string) []byte {
		check(in.Encode(map[string]string{"query": text}))
		return must(out.ReadBytes('\n'))
	}
	ask("{__typename}")
	return ask
}

// queries goes through the library, as the command for Tina does.
func (r *run) queries() {
	ctx := context.Background()
	var pages, updates []subject
	for _, count := range []int{10000, 100000} {
		dir, name := r.posts(count), fmt.Sprint(count, " documents")
		m := must(ghost.Open(ctx, ghost.Config{Dir: dir, Roots: []ghost.Root{{Path: "content"}}, Logger: slog.New(slog.DiscardHandler)}))
		r.later(func() { check(m.Close()) })
		engine := query.New(m)
		asking := func(name, text string) subject {
			return subject{name: name, op: func(int) {
				wantPage(must(engine.Execute(ctx, ghost.Token{Globs: []string{"**"}}, query.Request{Query: text})).Data)
			}}
		}
		if count == 10000 {
			indexing := []subject{{name: "ghostfs", op: func(int) { check(engine.Reindex(ctx)) }}}
			filtering := []subject{asking("ghostfs", filteredPage)}
			if r.tina != "" {
				var ask func(string) []byte
				indexing = append(indexing, subject{name: "Tina", op: func(int) { ask = r.startTina(dir) }})
				filtering = append(filtering, subject{name: "Tina", op: func(int) { wantPage(ask(filteredPage)) }})
			}
			r.measure("Indexing 10,000 documents", 1, 1, indexing...).compare("ghostfs", map[string]float64{"Tina": 0.1})
			r.measure("Filter and sort, first 50", 10, 10, filtering...).compare("ghostfs", map[string]float64{"Tina": 0.1})
		}
		check(engine.CatchUp(ctx))
		pages = append(pages, asking(name, sortedPage))
		updates = append(updates, subject{
			name: name, op: func(int) { check(engine.CatchUp(ctx)) },
			before: func(i int) { must(m.Put(ctx, "content/"+fileName(i*37%count), bytes.NewReader(post(i)), nil)) },
		})
	}
	most := map[string]float64{"10000 documents": 2}
	r.measure("A sorted page", 10, 20, pages...).compare("100000 documents", most)
	r.measure("Index update after one save", 100, 1, updates...).compare("100000 documents", most)
}
