// Package api is a program written against the releases. It uses every exported function, method and field with the
// type that it was released with, so a change that would break such a program does not compile here. A release adds
// to it, and nothing is ever taken out.
//
// apidiff cannot do this job: it takes a type that has moved behind an alias for a break.
package api

func is[T any](T) {}

func canCompare[T comparable](*T) {}
