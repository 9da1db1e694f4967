package test

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

const siteLock = `{"schema": {"config": {"media": {"tina": {"publicFolder": "public", "mediaRoot": "uploads"}}}, "collections": [
	{"name": "post", "path": "content/posts", "format": "mdx", "fields": [{"name": "title", "type": "string"}]},
	{"name": "tag", "path": "content/posts/tags", "format": "json", "fields": [{"name": "title", "type": "string"}]},
	{"name": "page", "path": "pages/", "fields": [{"name": "title", "type": "string"}]}]}}`

// appShape is a small project in the shape of an app's.
type appShape struct {
	// content is what has to be tracked, and other what must not be. later has the same for files that the app makes.
	content, other, laterContent, laterOther []string
	// texts has the content of the files in which that matters.
	texts files
	says  []string
}

var appShapes = map[string]appShape{
	"Botpress 10": {
		content: []string{"generated/flows/main.flow.json", "generated/media/a.png", "custom/texts.json"},
		other:   []string{"botfile.js", "data/db.sqlite", "modules_config/channel-web.json", "src/index.js"},
		texts:   files{"botfile.js": "module.exports = {\n  // flowsDir: './src',\n  contentDataDir: './custom',\n}"},
		says:    []string{"Found Botpress 10", "generated/flows (**/*.json)", "modules_config (settings)"},
	},
	"Botpress 12": {
		content: []string{"data/bots/a/flows/main.flow.json", "data/bots/a/media/logo.png", "data/bots/a/qna/q.json", "data/bots/a/content-elements/builtin_text.json"},
		other: []string{
			"data/global/botpress.config.json", "data/global/workspaces.json", "data/bots/a/bot.config.json", "data/bots/a/config/channel-slack.json",
			"data/bots/a/models/en.model", "data/storage/core.sqlite", "data/assets/a.css",
		},
		laterContent: []string{"data/bots/b/intents/hello.json"}, laterOther: []string{"data/bots/b/models/x.json", "data/bots/b/config/a.json"},
		says: []string{"Found Botpress 12", "data/global/botpress.config.json (settings)", "data/bots/a/models (trained models)"},
	},
	"Rasa": {
		content: []string{"domain.yml", "data/nlu.yml", "data/stories/a.yml", "data/committed.local.yml"},
		other: []string{
			"config.yml", "credentials.yml", "endpoints.yml", "data/credentials.yml", "actions/actions.py", "models/m.tar.gz", ".rasa/cache/a.json",
			"data/generated/a.yml", "data/mine.local.yml",
		},
		laterContent: []string{"domain/more.yml"}, laterOther: []string{"data/endpoints.yml", "data/tmp/a.yml", "data/generated/b.yml"},
		texts: files{".gitignore": "generated/\n/data/tmp\n*.local.yml\n"},
		says:  []string{"Found Rasa", "credentials.yml (credentials)", "**/generated (git ignores it)"},
	},
	"Node-RED": {
		content:      []string{"my flows.json", "lib/functions/f.js"},
		other:        []string{"settings.js", "package.json", "my flows_cred.json", ".config.runtime.json", "node_modules/a/flows.json", "context/global/global.json"},
		laterContent: []string{"flows_host.json"}, laterOther: []string{"flows_host_cred.json", ".flows_host.json.backup"},
		texts: files{"settings.js": "\ufeffmodule.exports = {\r\n  flowFile: 'my flows.json',\r\n}"},
		says:  []string{"Found Node-RED", "my flows_cred.json (credentials)"},
	},
	"Node-RED in a folder": {
		content: []string{"data/flows.json"}, other: []string{"docker-compose.yml"}, laterOther: []string{"data/flows_cred.json"},
		texts: files{"data/flows.json": `[{"id": "1", "type": "tab"}]`}, says: []string{"Found Node-RED"},
	},
	"Node-RED as a dependency": {
		content: []string{"data/flows.json"}, other: []string{"package.json"},
		texts: files{"package.json": `{"dependencies": {"node-red": "4"}}`, "data/flows.json": "[]"}, says: []string{"Found Node-RED"},
	},
	"Botpress 12 in a folder": {
		content: []string{"bp/data/bots/a/flows/main.flow.json"}, other: []string{"bp/data/bots/a/bot.config.json"}, says: []string{"Found Botpress 12"},
	},
	"Tina": {
		content:      []string{"content/posts/a.mdx", "content/posts/tags/t.json", "public/uploads/a.png"},
		other:        []string{"tina/tina-lock.json", "public/admin/index.html", "content/posts/notes.txt", ".env", "README.md"},
		laterContent: []string{"pages/first.md", "pages/new/.gitkeep.md"},
		texts:        files{"tina/tina-lock.json": siteLock}, says: []string{"Found Tina", "public/uploads (**/*)"},
	},
	"Tina before its first build": {
		content: []string{"site/posts/a.md", "static/img/a.png"}, other: []string{"tina/config.ts", "content/a.md"},
		texts: files{"tina/config.ts": `export default {media: {tina: {mediaRoot: "img", publicFolder: "static"}}, collections: [{path: "site/posts"}]}`},
		says:  []string{"Found Tina"},
	},
}

func TestInit_KnowsAppsByTheirFiles(t *testing.T) {
	for name, shape := range appShapes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			all := files{}
			for _, file := range slices.Concat(shape.content, shape.other) {
				all[file] = "{}"
			}
			maps.Copy(all, shape.texts)
			p := newProject(t, all).onSQLite()
			p.sh(gitSetup+`; git add -f -- "$@"; git commit -qm Content --allow-empty`, shape.content...)
			output := p.run("init")
			for _, phrase := range shape.says {
				contains(t, "the output", output, phrase)
			}
			equal(t, "rich text is a tree", strings.Contains(p.read("ghostfs.toml"), "rich_text = 'tree'"), strings.HasPrefix(name, "Tina"))
			p.mount()
			for _, file := range slices.Concat(shape.laterContent, shape.laterOther) {
				writeFiles(t, p.dir, files{file: "{}"})
			}
			want := slices.Sorted(slices.Values(slices.Concat(shape.content, shape.laterContent)))
			equal(t, "what is tracked", p.run("ls"), strings.Join(want, "\n")+"\n")
			equal(t, "what is pending", len(p.pending()), len(shape.laterContent))
			for file, text := range all {
				equal(t, file, p.read(file), text)
			}
		})
	}
}

func TestInit_KeepsTheRootsOfAProjectThatMountsWithoutIt(t *testing.T) {
	t.Parallel()
	p := exampleProject(t).onSQLite()
	_ = os.Remove(p.path("ghostfs.toml")) // it mounts with or without one
	p.write("flows.json", "[]")
	before := p.run("status") + p.run("ls")
	p.run("init")
	equal(t, "the roots and files", p.run("status")+p.run("ls"), before)
}

func TestInit_SuggestsACommandForAnyOtherProject(t *testing.T) {
	t.Parallel()
	for want, content := range map[string]files{
		"it's here/a.md\nsrc/texts/en.json\n": {
			"it's here/a.md": "", "it's here/endpoints.yml": "", "config/database.yml": "", "src/a.js": "", "src/b.js": "", "src/texts/en.json": "", "node_modules/a/package.json": "",
		},
		"answers.yml\n": {"answers.yml": "", "package.json": "{}", "credentials.yml": "", "README.md": "", "bot.js": ""},
	} {
		p := newProject(t, content).onSQLite()
		result := p.try("init")
		equal(t, "the status", result.status, 1)
		p.sh(strings.Split(result.stderr, "`")[1])
		equal(t, "what is tracked", p.run("ls"), want)
	}
}

func TestInit_TracksWhatGitignoreTakesBack(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{".gitignore": "*.txt\n!keep.txt\n"}).onSQLite()
	p.sh(gitSetup + `; mkdir data; touch data/x.txt data/keep.txt; ghostfs init --root data`)
	equal(t, "what is tracked", p.run("ls"), "data/keep.txt\n")
}

func TestInit_SaysWhenItTracksNothing(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{".config.projects.json": "{}", "projects/p/flows.json": "[]", "projects/p/.git/HEAD": ""}).onSQLite()
	output := p.run("init")
	contains(t, "the output", output, "no such file is there yet")
	contains(t, "the output", output, "projects/p (a Node-RED project has its own repository")

	p = newProject(t, files{".gitignore": "data/\n", "data/bots/a/bot.config.json": "{}"}).onSQLite()
	contains(t, "the output", p.sh(gitSetup+`; ! ghostfs init`), "Found Botpress 12")
}
