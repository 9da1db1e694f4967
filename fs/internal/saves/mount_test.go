package saves_test

import (
	"context"
	"crypto/sha256"
	"io"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// database is what a mount needs of its host.
type database interface {
	NextID() int64
	Stage(context.Context, ghost.Batch) error
	SealAll(context.Context, []ghost.Sealing) (ghost.SealResult, error)
	Upload(context.Context, io.Reader) (*ghost.Upload, error)
}

// clock is the only time that the rules see.
type clock struct{ now time.Time }

// mount passes system calls on to the rules as package fs does, without a kernel.
type mount struct {
	db    database
	clock *clock
	queue *saves.Queue
	files map[string]*file
	// blind says that nothing is known of the calling processes.
	blind bool
	// after is called after each system call.
	after func()
}

type file struct {
	path string
	// stored is what the database has been given of it, and text what it holds now.
	stored  ghost.Blob
	text    string
	handles int
}

// handle is one open of a file.
type handle struct {
	*file
	writer      *saves.Writer
	used, dirty bool
}

// The processes that hold descriptors.
const (
	opener saves.Table = 1 + iota
	child
	otherChild
)

func newMount(db database, c *clock, blind bool) *mount {
	return &mount{db: db, clock: c, blind: blind, queue: saves.NewQueue(db.NextID), files: map[string]*file{}, after: func() {}}
}

func isTracked(name string) bool {
	base := path.Base(name)
	return !strings.HasPrefix(base, ".") && !strings.HasSuffix(base, "~") && !strings.HasSuffix(base, "___") && !strings.HasSuffix(base, ".off")
}

func blobOf(text string) ghost.Blob {
	return ghost.Blob{Hash: sha256.Sum256([]byte(text)), Size: int64(len(text))}
}

func entryOf(name string, blob ghost.Blob) ghost.Entry {
	return ghost.Entry{Path: name, Type: ghost.TypeFile, Blob: blob, Attr: ghost.Attr{Mode: 0o644}}
}

func (m *mount) stage(plan func(*saves.Plan) error) error {
	by := saves.Actor{Author: "ana"}
	p := m.queue.Plan(by, m.clock.now, nil)
	if err := plan(p); err != nil || p.IsEmpty() {
		return err
	}
	batch := p.Batch
	batch.Replan = func(found ghost.Found) (ghost.Batch, error) {
		m.queue.Learn(found)
		p = m.queue.Plan(by, m.clock.now, &found)
		err := plan(p)
		return p.Batch, err
	}
	if err := m.db.Stage(context.Background(), batch); err != nil {
		return err
	}
	p.Done(m.clock.now)
	return nil
}

// open takes the flags of open(2).
func (m *mount) open(name string, flags int) (*handle, error) {
	defer m.after()
	f := m.files[name]
	h := &handle{file: f, writer: &saves.Writer{Opening: saves.Opening{
		Name: path.Base(name), Creates: f == nil, Exclusive: flags&os.O_EXCL != 0, Appends: flags&os.O_APPEND != 0, Time: m.clock.now,
	}}}
	if f == nil {
		err := m.stage(func(p *saves.Plan) error {
			p.Create(name, h.writer)
			return nil
		})
		if err != nil {
			return nil, err
		}
		h.file, h.used, h.dirty = &file{path: name}, true, true
		m.files[name] = h.file
	}
	h.handles++
	if flags&os.O_TRUNC != 0 {
		m.truncate(h)
	}
	return h, nil
}

func (m *mount) truncate(h *handle) {
	h.writer.Resized(int64(len(h.text)), 0)
	h.text, h.used, h.dirty = "", true, true
}

func (m *mount) write(h *handle, text string, by saves.Table) {
	defer m.after()
	if !m.blind {
		by = 0
	}
	h.writer.Wrote(int64(len(h.text)), int64(len(h.text)), by)
	h.text, h.used, h.dirty = h.text+text, true, true
}

// closeCopy closes a descriptor that dup or fork has made.
func (m *mount) closeCopy(h *handle, by saves.Table) error {
	defer m.after()
	return m.flush(h, by, saves.Yes)
}

// close closes the last descriptor. The release that follows comes after the call has returned.
func (m *mount) close(h *handle) error {
	err := m.flush(h, opener, saves.No)
	m.release(h)
	return err
}

func (m *mount) release(h *handle) {
	defer m.after()
	_ = m.save(h, saves.Complete, false) // nobody is left to be told
	h.writer.Release()
	h.handles--
}

func (m *mount) flush(h *handle, by saves.Table, openerHolds saves.Answer) error {
	byOpener := saves.No
	if by == opener {
		byOpener = saves.Yes
	}
	if m.blind {
		byOpener, openerHolds = saves.Unknown, saves.Unknown
	}
	certainty := h.writer.Close(by).Judge(byOpener, func() saves.Answer { return openerHolds })
	if certainty == saves.Incomplete {
		return nil
	}
	return m.save(h, certainty, false)
}

func (m *mount) fsync(h *handle) error {
	defer m.after()
	return m.save(h, saves.Complete, true)
}

func (m *mount) save(h *handle, certainty saves.Certainty, durable bool) error {
	if m.files[h.path] != h.file || !isTracked(h.path) {
		return nil
	}
	if !h.dirty {
		return m.stage(func(p *saves.Plan) error {
			if durable {
				p.Fsync(h.path)
			} else {
				p.Judge(h.path, h.writer, certainty)
			}
			return nil
		})
	}
	upload, err := m.db.Upload(context.Background(), strings.NewReader(h.text))
	if err != nil {
		return err
	}
	h.dirty = false
	err = m.stage(func(p *saves.Plan) error {
		p.Batch.Uploads, p.Batch.Durable = []*ghost.Upload{upload}, durable
		p.Write(entryOf(h.path, upload.Blob), entryOf(h.path, h.stored), h.writer, certainty)
		return nil
	})
	if err != nil {
		m.undo(h)
		return err
	}
	h.stored = upload.Blob
	return nil
}

// undo gives up on a save that has failed.
func (m *mount) undo(h *handle) {
	if before, recalled := m.queue.Recall(h.path, h.writer); recalled {
		h.stored = before.Blob
	}
	if !h.stored.Exists() {
		delete(m.files, h.path)
	}
}

func (m *mount) chmod(name string) error {
	defer m.after()
	return m.stage(func(p *saves.Plan) error {
		if f := m.files[name]; isTracked(name) && f.stored == blobOf(f.text) {
			p.SetAttr(entryOf(name, f.stored))
		}
		return nil
	})
}

func (m *mount) unlink(name string) error {
	defer m.after()
	err := m.stage(func(p *saves.Plan) error {
		if isTracked(name) {
			p.Remove(entryOf(name, m.files[name].stored), saves.Unlinked)
		}
		return nil
	})
	if err == nil {
		delete(m.files, name)
	}
	return err
}

// rename renames a file, which h may have open, or a folder.
func (m *mount) rename(from, to string, h *handle) error {
	defer m.after()
	r := saves.Rename{From: from, To: to, IsFolder: m.files[from] == nil, Tracks: isTracked}
	var moving []*file
	var uploads []*ghost.Upload
	for _, name := range slices.Sorted(maps.Keys(m.files)) {
		if name != from && !strings.HasPrefix(name, from+"/") {
			continue
		}
		f, target := m.files[name], to+name[len(from):]
		var move saves.Move
		if isTracked(name) {
			move.From = entryOf(name, f.stored)
		}
		if isTracked(target) {
			move.To = entryOf(target, f.stored)
		}
		if isTracked(target) && (!isTracked(name) || h != nil) {
			upload, err := m.db.Upload(context.Background(), strings.NewReader(f.text))
			if err != nil {
				return err
			}
			uploads, move.To.Blob = append(uploads, upload), upload.Blob
		}
		if old := m.files[target]; old != nil && isTracked(target) {
			move.Replaces = entryOf(target, old.stored)
		}
		if h != nil {
			move.Writer = h.writer
		}
		moving, r.Files = append(moving, f), append(r.Files, move)
	}
	var corrections []ghost.Entry
	err := m.stage(func(p *saves.Plan) (err error) {
		p.Batch.Uploads = uploads
		corrections, err = p.Rename(r)
		return err
	})
	if err != nil {
		return err
	}
	for i, f := range moving {
		delete(m.files, f.path)
		f.path, f.stored = to+f.path[len(from):], r.Files[i].To.Blob
		m.files[f.path] = f
	}
	if h != nil {
		h.dirty = false
	}
	for _, entry := range corrections {
		m.show(entry)
	}
	return nil
}

// show takes over a change from elsewhere, unless the file is being written.
func (m *mount) show(entry ghost.Entry) {
	if f := m.files[entry.Path]; f != nil && (f.handles > 0 || f.stored == entry.Blob) || !isTracked(entry.Path) {
		return
	}
	delete(m.files, entry.Path)
	if entry.Type == ghost.TypeFile {
		m.files[entry.Path] = &file{path: entry.Path, stored: entry.Blob, text: "from elsewhere"}
	}
}

// seal seals what is due. It returns when more will be, and whether that is worth waiting for.
func (m *mount) seal(wanted int64) (saves.Due, error) {
	at := saves.Moment{Now: m.clock.now, Wanted: wanted, Exited: func(uint32) bool { return false }}
	err := m.stage(func(p *saves.Plan) error {
		p.Tidy(at)
		return nil
	})
	if err != nil {
		return saves.Due{}, err
	}
	due := m.queue.Due(at)
	if len(due.Seal) == 0 {
		return due, nil
	}
	result, err := m.db.SealAll(context.Background(), due.Seal)
	if err == nil {
		m.queue.Sealed(due, result.Saves)
	}
	return due, err
}

// wait lets time pass, and seals whenever the queue has asked for that.
func (m *mount) wait(d time.Duration) error {
	for end := m.clock.now.Add(d); ; {
		due, err := m.seal(0)
		if err != nil || due.Next > end.Sub(m.clock.now) {
			m.clock.now = end
			return err
		}
		m.clock.now = m.clock.now.Add(max(due.Next, time.Nanosecond))
	}
}

// settle is what reading .ghost/pending does.
func (m *mount) settle() error {
	for wanted := m.db.NextID(); ; m.clock.now = m.clock.now.Add(10 * time.Millisecond) {
		if due, err := m.seal(wanted); err != nil || !due.Waiting {
			return err
		}
	}
}
