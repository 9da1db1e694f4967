package model

import "strings"

// IsURL reports whether a database's location is a URL rather than a path.
func IsURL(location string) bool { return strings.Contains(location, "://") }

// Redact returns a database's location without its user, password and options.
func Redact(location string) string {
	scheme, rest, ok := strings.Cut(location, "://")
	if !ok {
		return location
	}
	// A password may hold any character unescaped, and stand before the host or among the options.
	if i := strings.Index(strings.ToLower(rest), "password="); i >= 0 {
		rest = rest[:i]
	}
	rest, _, _ = strings.Cut(rest[strings.LastIndexByte(rest, '@')+1:], "?")
	return scheme + "://" + rest
}
