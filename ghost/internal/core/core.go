// Package core lets the packages below ghost reach a Manager's store, without that being part of its API.
package core

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Key opens Manager.Core. Only a package that can import this one can make one.
type Key struct{ _ struct{} }

// Access is a Manager from the inside.
type Access struct {
	// Store reads without settling, and writes what no mount shows.
	Store *store.Project
	// Update runs a durable transaction after the saves that mounts have finished, and has them show its effect.
	Update func(context.Context, func(*store.Tx) error) error
	// Edit gives a tracked file some stored content, or with the zero Blob deletes it, as a revision.
	Edit func(context.Context, *store.Tx, model.Entry) error
}
