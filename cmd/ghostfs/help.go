package main

import "github.com/urfave/cli/v2"

// group gives commands the heading under which the help lists them.
func group(heading string, commands ...*cli.Command) []*cli.Command {
	for _, command := range commands {
		command.Category = heading
	}
	return commands
}

// helpTemplate keeps the groups in their order, where the parser's own would sort them by name.
const helpTemplate = `ghostfs {{.Version}}: {{.Usage}}

Usage: ghostfs COMMAND [FLAGS]. "ghostfs help COMMAND" shows the flags of one.
{{.Description}}
{{$heading := ""}}{{range .VisibleCommands}}{{if .Category}}{{if ne .Category $heading}}{{$heading = .Category}}
{{$heading}}:
{{end}}   {{printf "%-17s" .Name}}{{.Usage}}
{{end}}{{end}}
Flags of every command:
{{range .VisibleFlags}}   {{.}}
{{end}}`
