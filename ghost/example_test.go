package ghost_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// exampleProject makes a project folder with one flow.
func exampleProject() (dir string) {
	dir, err := os.MkdirTemp("", "bot")
	check(err)
	check(os.Mkdir(filepath.Join(dir, "flows"), 0o755))
	check(os.WriteFile(filepath.Join(dir, "flows", "main.json"), []byte(`{"say": "Hello"}`), 0o644))
	return dir
}

func Example() {
	ctx, dir := ghost.WithAuthor(context.Background(), "editor"), exampleProject()
	defer os.RemoveAll(dir)

	m, err := ghost.Open(ctx, ghost.Config{Dir: dir, Logger: slog.New(slog.DiscardHandler)})
	check(err)
	defer m.Close()
	check(m.AddRoot(ctx, ghost.Root{Path: "flows", Glob: "**/*.json"}))
	check(m.Upsert(ctx, "flows", "main.json", []byte(`{"say": "Hi"}`)))

	live, err := m.Read(ctx, "flows", "main.json")
	check(err)
	source, err := os.ReadFile(filepath.Join(dir, "flows", "main.json"))
	check(err)
	pending, err := m.Pending(ctx)
	check(err)
	fmt.Printf("live: %s\nsource: %s\n", live, source)
	for _, revision := range pending["flows"] {
		fmt.Println(revision.CreatedBy, revision.Event, revision.File)
	}
	// Output:
	// live: {"say": "Hi"}
	// source: {"say": "Hello"}
	// editor updated main.json
}

func ExampleManager_PendingWithContent() {
	ctx, dir := context.Background(), exampleProject()
	defer os.RemoveAll(dir)

	roots := []ghost.Root{{Path: "flows", Binary: true}}
	m, err := ghost.Open(ctx, ghost.Config{Dir: dir, Roots: roots, Logger: slog.New(slog.DiscardHandler)})
	check(err)
	defer m.Close()
	check(m.Upsert(ctx, "flows", "dot.gif", []byte("GIF89a")))
	check(m.Delete(ctx, "flows", "main.json"))

	export, err := m.PendingWithContent(ctx, ghost.Base64)
	check(err)
	fmt.Printf("%+v\n", export["flows"].Files)
	// Output: [{File:dot.gif Deleted:false Content:R0lGODlh} {File:main.json Deleted:true Content:}]
}

func ExampleOpenTransparent() {
	ctx, dir := context.Background(), exampleProject()
	defer os.RemoveAll(dir)

	var content ghost.Content
	content, err := ghost.OpenTransparent(ghost.Config{Dir: dir, Roots: []ghost.Root{{Path: "flows"}}})
	check(err)
	defer content.Close()
	check(content.Upsert(ctx, "flows", "skills/ask.json", []byte("{}")))

	names, err := content.List(ctx, "flows", ".json")
	check(err)
	source, err := os.ReadFile(filepath.Join(dir, "flows", "skills", "ask.json"))
	check(err)
	fmt.Println(names, string(source))
	// Output: [main.json skills/ask.json] {}
}
