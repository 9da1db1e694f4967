package saves

import (
	"sync/atomic"
	"time"
)

// Opening describes how a file was opened for writing.
type Opening struct {
	Name string
	// Creates says that there was no such file, and Exclusive that there had to be none.
	Creates, Exclusive bool
	Appends            bool
	// ByCopier says that rsync is writing the file in place.
	ByCopier bool
	Time     time.Time
}

// Writer is a file that is open for writing, through however many descriptors. Its caller serializes all but Release.
type Writer struct {
	Opening
	released atomic.Bool

	// wrote says that it has written bytes, rather than only created or truncated the file.
	wrote bool
	// cut says that it has cut content off, and patched that it has written other than at the end.
	cut, patched bool
	// extends says that there was content before its first write.
	extends bool

	// shared says that it was closed before anything was written, as a shell does with a copy of a descriptor.
	shared      bool
	firstCloser Table
	// unclosedBy has written since it last closed a descriptor.
	unclosedBy Table
	// closedData says that somebody who had written has closed a descriptor.
	closedData bool
}

// Table tells one process's descriptors from another's, also where nothing else does. Zero is unknown.
type Table uint64

// Wrote notes a write at an offset of a file that had that size.
func (w *Writer) Wrote(offset, size int64, by Table) {
	if !w.wrote {
		w.extends = size > 0
	}
	w.wrote, w.unclosedBy = true, by
	w.patched = w.patched || offset != size
}

// Resized notes a change of length.
func (w *Writer) Resized(from, to int64) { w.cut = w.cut || to < from }

// Renamed notes that the file has got another name, so that the one it was opened by says nothing any more.
func (w *Writer) Renamed() { w.Name = "" }

// Release notes that the last descriptor is gone.
func (w *Writer) Release() { w.released.Store(true) }

func (w *Writer) isOpen() bool { return w != nil && !w.released.Load() }

// HasWritten reports whether it has written bytes, rather than only created or truncated the file.
func (w *Writer) HasWritten() bool { return w.wrote }

// isLog reports whether it only adds to what the file had. Each state of such a file is worth keeping, closed or not.
func (w *Writer) isLog() bool { return w.wrote && !w.cut && !w.patched && (w.Appends || w.extends) }

// maxStream is the size above which a file that is written from its start is more likely a slow copy than a log.
const maxStream = 16 << 20

// Meanwhile returns what the content of a file of that size is worth while the file is still open.
func (w *Writer) Meanwhile(size int64) Certainty {
	switch {
	case w.isLog():
		return Complete
	case w.wrote && !w.patched && size <= maxStream:
		return Unlikely // `server > file` and `slow-command > file` look the same
	}
	return Incomplete
}

// Certainty says whether a save is complete. FUSE reports every close of a descriptor, but only afterwards which was
// the last, and by then a crash could have come between.
type Certainty uint8

const (
	// Complete content is live after a crash.
	Complete Certainty = iota
	// Likely content is too, but becomes Unlikely if the file stays open.
	Likely
	// Unlikely content is set aside after a crash, and named in the alert. The release makes it Complete.
	Unlikely
	// Incomplete content is not staged at all.
	Incomplete
)

// Answer is what could be found out about a process.
type Answer uint8

// The answers.
const (
	Unknown Answer = iota
	Yes
	No
)

// Closing is one close of a descriptor, with what its Writer had done by then.
type Closing struct {
	wrote, isLog, shared, closedData bool
	// byWriter says whether the closer is who has written, and byFirstCloser that it also closed the first descriptor.
	byWriter      Answer
	byFirstCloser bool
}

// Close notes that a descriptor was closed.
func (w *Writer) Close(by Table) Closing {
	if !w.wrote && !w.shared {
		w.shared, w.firstCloser = true, by
	}
	c := Closing{wrote: w.wrote, isLog: w.isLog(), shared: w.shared, closedData: w.closedData, byFirstCloser: by == w.firstCloser}
	if w.unclosedBy != 0 && w.unclosedBy != by {
		c.byWriter = No
		return c
	}
	if w.unclosedBy != 0 {
		c.byWriter = Yes
	}
	w.unclosedBy, w.closedData = 0, w.wrote
	return c
}

// Judge returns whether the close ends the save. A shell closes a copy of the descriptor before it writes, and again
// after each command of a group, and so does any child that the writer starts meanwhile. byOpener says whether the
// closer is the process that opened the file. openerHolds finds out whether that still has it open, which is slow.
func (c Closing) Judge(byOpener Answer, openerHolds func() Answer) Certainty {
	if c.wrote && !c.shared && (byOpener == Yes || byOpener == Unknown && c.byWriter == Yes) {
		return Complete
	}
	holds := openerHolds()
	switch {
	case holds == Yes, holds == Unknown && c.byWriter == No:
		return Incomplete
	case c.isLog, holds == No && byOpener == Yes && c.wrote:
		return Complete
	case !c.wrote && (holds == Unknown || !c.byFirstCloser):
		return Unlikely // a child may be about to write
	case holds == Unknown && byOpener == No && c.byWriter == Unknown:
		return Unlikely
	case holds == Unknown && c.shared && c.closedData && !c.byFirstCloser:
		return Unlikely // a later command of a group, whose shell has yet to close
	}
	return Likely
}
