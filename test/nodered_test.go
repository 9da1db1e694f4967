//go:build recipes

package test

import (
	"net"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// greetingFlow answers GET /greeting with a text, and has a node with a password.
func greetingFlow(text string) string {
	return `[{"id": "t", "type": "tab", "label": "Greeting"},
		{"id": "in", "z": "t", "type": "http in", "url": "/greeting", "method": "get", "wires": [["text"]]},
		{"id": "text", "z": "t", "type": "template", "field": "payload", "syntax": "plain", "template": "` + text + `", "wires": [["out"]]},
		{"id": "out", "z": "t", "type": "http response"},
		{"id": "call", "z": "t", "type": "http request", "authType": "basic", "credentials": {"user": "u", "password": "` + text + `"}}]`
}

// TestRecipes_NodeRED runs the recipe as its page has it, with the node-red on the PATH.
func TestRecipes_NodeRED(t *testing.T) {
	port := freePort(t)
	p := newProject(t, files{"settings.js": `module.exports = {
		uiHost: "127.0.0.1", uiPort: ` + port + `, flowFile: "flows.json", flowFilePretty: true, credentialSecret: "for the test",
		telemetry: {enabled: false, updateNotification: false}, externalModules: {palette: {allowInstall: false}},
	}`}).onSQLite()
	p.env = append(p.env, "NODE_RED_DISABLE_TELEMETRY=true", "RED=http://127.0.0.1:"+port)
	deploy := func(text string) {
		p.sh(`curl -fsS -H 'Content-Type: application/json' -d "$1" $RED/flows`, greetingFlow(text))
	}
	answers := func(path, text string) {
		eventually(t, "Node-RED answers "+text, func() bool { return strings.HasPrefix(p.sh(`curl -fs $RED$1 || true`, path), text) })
	}

	// It has been used without ghostfs before.
	plain := p.command("node-red", "--userDir", ".")
	check(t, plain.Start())
	stopPlain := func() {
		_ = plain.Process.Kill() // it may have ended already
		_ = plain.Wait()
	}
	t.Cleanup(stopPlain)
	answers("/flows", "[")
	deploy("Hello")
	stopPlain()

	contains(t, "init", p.run("init"), "flows_cred.json (credentials)")
	hook := regexp.MustCompile(`--on-change '(.*)'`).FindStringSubmatch(readFile(t, "../docs/recipes.md"))[1]
	p.mount("--on-change", strings.ReplaceAll(hook, "1880", port), "--", "node-red", "--userDir", ".")
	answers("/greeting", "Hello")
	p.wantEvents()

	credentials := p.read("flows_cred.json")
	deploy("Howdy")
	answers("/greeting", "Howdy")
	equal(t, "the credentials have been saved", p.read("flows_cred.json") != credentials, true)
	p.wantEvents("updated ./flows.json")
	deploy("Hi")
	p.wantEvents("updated ./flows.json", "updated ./flows.json")

	p.run("revert", "flows.json")
	answers("/greeting", "Hello")
	p.wantEvents()
	equal(t, "what is tracked", p.run("ls"), "flows.json\n")
	p.run("unmount")
}
