// Package model has the values that all other packages speak in: content, the state of a path, and changes.
// It imports nothing of ghostfs.
package model
