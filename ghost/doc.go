// Package ghost keeps a bot's content in a database, and records every edit until it is back in git.
//
// A project has root folders. The files in them on disk are the sources; their versions in the database are
// live. Reads return live content. A write records a revision, which is pending until a sync has written it
// to the sources and listed its ID in the root's .ghost-revisions. Reconciliation compares the two sides,
// and imports the sources where that loses nothing.
//
// [Open] returns the [Manager], which does all this. [OpenTransparent] returns a stand-in that works on the
// disk alone. Code that takes a [Content] runs on either.
//
// Any number of processes may have a project open, among them daemons that mount it. A Manager finds the
// daemons by itself: its reads include the saves that a mount has finished, and a mount shows its writes by
// the time they return.
//
// The methods of [Content] take a root and a name within it. All others take slash-separated paths relative
// to the project.
package ghost
