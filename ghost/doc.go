// Package ghost keeps a bot's content in a database, and records every edit until it is back in git.
//
// A bot needs only this, which is the interface [Content]:
//
//	m, err := ghost.Open(ctx, ghost.Config{Dir: "."})  // or OpenTransparent, which works on the disk alone
//	m.AddRoot(ctx, ghost.Root{Path: "flows", Glob: "**/*.json"})
//	m.Upsert(ctx, "flows", "main.flow.json", content)  // records a revision
//	m.Read(ctx, "flows", "main.flow.json")
//	m.Delete(ctx, "flows", "main.flow.json")           // records a revision
//	m.List(ctx, "flows", ".json")
//	m.Pending(ctx)                                     // the revisions that are not in git yet
//	m.PendingWithContent(ctx, ghost.Base64)            // the same, with the live content of their files
//	m.Close()
//
// The files in a root folder on disk are its sources; their versions in the database are live. A revision is pending
// until a sync has written it to the sources and listed its ID in the root's .ghost-revisions. Opening a project
// reconciles it: the sources are imported where that loses nothing.
//
// # Beside a mount
//
// Any number of processes may have a project open, among them daemons that mount it. A Manager finds the
// daemons by itself: its reads include the saves that a mount has finished, and a mount shows its writes by
// the time they return.
//
// The methods of [Content] take a root and a name within it. Other methods name a file by its slash-separated
// path relative to the project.
//
// # Other ways to open a project
//
// [Attach] leaves live content alone, and [Inspect] reads no sources. [StartHost] is Open for a daemon.
// [OpenCheckout] needs no database, and syncs a [Package] that came from a server.
//
// # History and drafts
//
// Every change is an entry of one log. [Manager.Log] reads it as history, and a view keeps up with it by
// [Manager.Walk] and [Manager.Follow]. [Manager.TakeSnapshot] keeps the saves so far as a commit.
// [Manager.CreateBranch] starts a draft, [Config.Branch] opens it, and [Manager.Publish] makes it live.
//
// # Two kinds of package
//
// The type [Package] is pending work on its way to a checkout. [Packages], [Manager.Package] and
// [Manager.CreatePackage] use the word as FPM does, for one of a database's projects.
package ghost
