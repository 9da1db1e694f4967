package main

import (
	"slices"
	"testing"
)

func TestOtherSystemsKnowEveryCommandByName(t *testing.T) {
	var names []string
	for _, command := range commands() {
		if !slices.Contains([]string{"init", "sync", "completion", "man"}, command.Name) {
			names = append(names, command.Name)
		}
	}
	if !slices.Equal(slices.Sorted(slices.Values(names)), slices.Sorted(slices.Values(linuxCommands))) {
		t.Errorf("Linux has %q, and the list for other systems %q", names, linuxCommands)
	}
}
