//go:build recipes

package test

import "testing"

// The long form runs with the recipes, because the race detector makes each deploy about five times slower.
func TestRecipes_TheBotStaysUpThroughAHundredDeploys(t *testing.T) {
	t.Parallel()
	testBotStaysUp(t, 100)
}
