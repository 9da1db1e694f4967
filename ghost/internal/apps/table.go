package apps

import (
	"encoding/json"
	"io/fs"
	"path"
	"regexp"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// app says how an app's folder is known, and what in it is content. All paths and globs are relative to that folder.
type app struct {
	name string
	// signs are lists of globs. Each list has to match a file.
	signs [][]string
	// isStock says that it has content in the stock folders, which every project gets.
	isStock bool
	// content is where the app always has some. configured finds more in its settings.
	content    []content
	configured func(folder fs.FS) []content
	// exclude is what the content's globs would take in by mistake.
	exclude []string
	// other names what people may look for in the content, and why it is not there.
	other []Omission
}

// content is some files in a folder, which is made if it is missing.
type content struct {
	folder, glob string
	isBinary     bool
}

// Why something stays on the disk.
const (
	credentials = "credentials"
	settings    = "settings"
	code        = "code"
	models      = "trained models"
	caches      = "caches and state"
	ignored     = "git ignores it"
)

// known has a row for each app.
var known = []app{
	{
		name: "Botpress 10", signs: [][]string{{"botfile.js"}}, isStock: true, configured: botfileContent,
		other: []Omission{{"botfile.js", settings}, {"modules_config", settings}, {"data", caches}},
	},
	{
		name: "Botpress 12", signs: [][]string{{"bot.config.json"}}, isStock: true,
		other: []Omission{{"bot.config.json", settings}, {"config", settings}, {"{actions,hooks}", code}, {"models", models}},
	},
	{
		name: "Botpress 12", signs: [][]string{{"global/botpress.config.json", "bots/*/bot.config.json"}},
		content: []content{{folder: "bots", glob: "*/{flows,content-elements,intents,entities,qna}/**/*.json"}, {folder: "bots", glob: "*/media/**/*"}},
		exclude: []string{"bots/*/models"},
		other: []Omission{
			{"global/botpress.config.json", settings}, {"global/{config,workspaces.json}", settings}, {"bots/*/{bot.config.json,config}", settings},
			{"{global,bots/*}/{actions,hooks}", code}, {"bots/*/models", models}, {"{storage,assets}", caches},
		},
	},
	{
		name: "Rasa", signs: [][]string{{"domain.{yml,yaml}", "{domain,data}/**/*domain*.{yml,yaml}", "domain/**/*.{yml,yaml}"}, {"config.{yml,yaml}", "{credentials,endpoints}.yml", "data/**/*.{yml,yaml,md}"}},
		content: []content{{folder: ".", glob: "domain.{yml,yaml}"}, {folder: ".", glob: "{domain,data}/**/*.{yml,yaml,md,json,txt}"}},
		other: []Omission{
			{"credentials.yml", credentials}, {"{endpoints,config}.{yml,yaml}", settings}, {"{actions,tests}", code}, {"models", models}, {"{.rasa,results}", caches},
		},
	},
	{
		name: "Node-RED", signs: [][]string{{"flow*.json", ".config.{nodes,projects,runtime}.json", "settings.js", "package.json"}}, configured: nodeREDContent,
		exclude: []string{"**/*_cred.json"},
		other: []Omission{{"*_cred.json", credentials}, {"{settings.js,.config.*.json}", settings}, {"{nodes,node_modules}", code}, {"{context,.sessions.json}", caches},
			{"projects/*", "a Node-RED project has its own repository; run ghostfs init in it"}},
	},
	{
		name: Tina, signs: [][]string{tinaSigns},
		configured: tinaContent, other: []Omission{{"{tina,.tina}", settings}},
	},
	{name: "FPM", signs: [][]string{{project.FPMFile}}, isStock: true},
}

// Tina is the name of that app.
const Tina = "Tina"

var tinaSigns = append([]string{"{tina,.tina}/{config,schema}.{ts,tsx,js,jsx}"}, tina.SchemaFiles[:len(tina.SchemaFiles)-1]...)

// secrets never become content in any project, even if a root's glob matches them.
var secrets = []Omission{
	{"**/credentials.{yml,yaml}", credentials}, {"**/*_cred.json", credentials}, {"**/endpoints.{yml,yaml}", settings}, {"**/botpress.config.json", settings},
}

// secretSamples has a name for each of the secrets, which somebody may come to write in a root.
var secretSamples = []string{"credentials.yml", "flows_cred.json", "endpoints.yml", "botpress.config.json"}

// setting returns the texts that a JavaScript file gives to a key, other than in comments.
func setting(script []byte, key string) (texts []string) {
	script = comments.ReplaceAll(script, nil)
	for _, match := range regexp.MustCompile(`\b`+key+"['\"]?\\s*:\\s*['\"`]([^'\"`$]*)['\"`]").FindAllSubmatch(script, -1) {
		texts = append(texts, string(match[1]))
	}
	return texts
}

var comments = regexp.MustCompile(`(?m)^\s*//.*|^\s*/\*(?s:.*?)\*/`)

func botfileContent(folder fs.FS) (found []content) {
	botfile := readText(folder, "botfile.js")
	for _, kind := range []content{{"flowsDir", "**/*.json", false}, {"contentDataDir", "**/*.json", false}, {"mediaDir", "**/*", true}} {
		for _, dir := range setting(botfile, kind.folder) {
			if isFolder(folder, path.Clean(dir)) {
				found = append(found, content{path.Clean(dir), kind.glob, kind.isBinary})
			}
		}
	}
	return found
}

// nodeREDContent finds none in a folder whose files only have names like Node-RED's.
func nodeREDContent(folder fs.FS) []content {
	var manifest struct {
		Name         string
		Dependencies map[string]json.RawMessage
		NodeRED      struct{ Settings struct{ FlowFile string } } `json:"node-red"`
	}
	_ = json.Unmarshal(readText(folder, "package.json"), &manifest) // the other signs remain
	flowFiles := setting(readText(folder, "settings.js"), "flowFile")
	if own := manifest.NodeRED.Settings.FlowFile; own != "" {
		flowFiles = append(flowFiles, own)
	}
	isNodeRED := flowFiles != nil || manifest.Name == "node-red-project" || manifest.Dependencies["node-red"] != nil ||
		matches(folder, "{.config.{nodes,projects,runtime}.json,flows*_cred.json}") != nil
	for _, name := range matches(folder, "flows{,_*}.json") {
		var nodes []struct{ ID, Type *string }
		isFlows := json.Unmarshal(readText(folder, name), &nodes) == nil
		isNodeRED = isNodeRED || isFlows && (len(nodes) == 0 || nodes[0].ID != nil && nodes[0].Type != nil)
	}
	if !isNodeRED {
		return nil
	}
	found := []content{{folder: ".", glob: "flows.json"}, {folder: ".", glob: "flows_*.json"}, {folder: ".", glob: "lib/{flows,functions,templates}/**/*"}}
	for _, name := range flowFiles {
		if name = path.Clean(name); fs.ValidPath(name) && name != "." && !doublestar.MatchUnvalidated("flows{,_*}.json", name) {
			found = append(found, content{folder: ".", glob: project.EscapeGlob(name)})
		}
	}
	return found
}

// tinaContent goes by the schema that Tina has built, or else by what its source seems to say.
func tinaContent(folder fs.FS) (found []content) {
	for _, name := range tina.SchemaFiles {
		schema, err := tina.Parse(readText(folder, name))
		if err != nil {
			continue
		}
		for _, c := range schema.Collections {
			for _, glob := range c.Globs() {
				found = append(found, content{folder: c.Path, glob: glob})
			}
		}
		media := schema.Config.Media.Tina
		return append(found, tinaMedia(media.PublicFolder, media.MediaRoot)...)
	}
	var source []byte
	for _, name := range matches(folder, "{tina,.tina}/{*,collection*/**/*}.{ts,tsx,js,jsx}") {
		source = append(append(source, readText(folder, name)...), '\n')
	}
	for _, dir := range append(setting(source, "path"), "content") {
		if dir = path.Clean(dir); dir != "." && isFolder(folder, dir) && (dir != "content" || found == nil) {
			found = append(found, content{folder: dir, glob: "**/*.{md,mdx,markdown,json,yaml,yml,toml}"})
		}
	}
	if public, root := setting(source, "publicFolder"), setting(source, "mediaRoot"); public != nil && root != nil {
		found = append(found, tinaMedia(public[len(public)-1], root[0])...)
	}
	return found
}

func tinaMedia(public, root string) []content {
	switch dir := path.Join(".", public, root); {
	case public == "" && root == "":
		return nil
	case dir == path.Join(".", public):
		// The folder has the site's other files too.
		return []content{{dir, "**/*.{png,jpg,jpeg,gif,webp,avif,svg,pdf,mp3,mp4}", true}}
	default:
		return []content{{dir, "**/*", true}}
	}
}
