// Package fs mounts a project with FUSE, and turns what editors do there into saves.
//
// # The tree
//
// A mount keeps the names and attributes of all live files in memory, as a view of the change log. Content
// stays in the database. Whatever a root's glob does not track is passed through to the disk below. The
// package speaks the raw FUSE protocol, because a file keeps its inode while a rename moves it between the
// database and the disk, and because one tree serves several kernel mounts.
//
// # Saves
//
// Writes go to a buffer. Closing the file stages the buffer, which is when it is safe. Sealing makes it a
// revision a moment later, unless the editor's next steps amend or withdraw it. Package saves has the rules.
//
// # Caching
//
// The kernel caches tracked files for good, and is told when a change from elsewhere outdates them. A listing
// brings the attributes along, and an open a small file's content. The disk can change without our knowledge, so each
// open of a folder or an untracked file looks at whether what the kernel has of it still holds. Control files are
// looked up at each use.
//
// # Watchers
//
// A change from elsewhere raises inotify events by way of package replay.
//
// # Locks
//
// From outermost to innermost:
//
//	tree.following  one catch-up with the log, until the kernel has heard of it
//	Node.Saving     one save of a file, so that saves are staged in the order that they were made
//	tree.op         one change to names or to the queue, with its database transaction
//	Node.IO         a file's content
//	tree.mu         the nodes; never held while waiting for the database, so reads go on without it
//
// Telling the kernel to drop a name or pages waits for requests in flight, so only tree.following may be held
// meanwhile. The process must not use its own mount while it holds any of these.
package fs
