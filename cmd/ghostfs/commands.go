package main

// linuxCommands names those that need a database or a mount. Builds for other systems say so.
var linuxCommands = []string{
	"mount", "unmount", "serve", "deploy", "reload", "status", "diff", "log", "ls", "cat", "put", "rm", "revert", "restore", "token",
	"snapshot", "branch", "publish", "query", "refs", "reindex", "track", "digest", "packages", "check", "gc", "backup", "db",
	"import-botpress", "doctor",
}
