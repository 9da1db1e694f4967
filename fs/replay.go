package fs

import (
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
)

// event is one change that watchers are to hear of.
type event struct {
	replay.Event
	// node is what has the name in dir, or had until it was removed.
	dir, node *inode.Node
}

// replay invalidates what the kernel has cached, and raises the inotify events. tree.following is held.
func (t *tree) replay(inv *invalidations) {
	events := make([]replay.Event, len(inv.events))
	for i, e := range inv.events {
		events[i] = e.Event
	}
	t.replayer.Replay(events, func() { t.invalidate(inv) }, func(i int) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.replaying = nil
		if i != replay.None {
			t.replaying = &inv.events[i]
		}
	})
}

// replayed returns the node if that change of that name is being replayed. tree.mu is held.
func (t *tree) replayed(kind replay.Kind, dir *inode.Node, name string) *inode.Node {
	if e := t.replaying; e != nil && e.Kind == kind && e.dir == dir && e.Name == name {
		return e.node
	}
	return nil
}

// replayConn answers the requests of the replaying thread, and passes all others on.
type replayConn struct{ *conn }

// fakeReply answers a request of the replaying thread. fn runs with tree.mu held.
func (c replayConn) fakeReply(id uint64, fn func(n *inode.Node) bool) fuse.Status {
	c.t.mu.Lock()
	defer c.t.mu.Unlock()
	if n := c.node(id); n == nil || !fn(n) {
		return fuse.ENOENT
	}
	return fuse.OK
}

func (c replayConn) StatFs(cancel interrupt, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	c.t.replayer.Recognize(in.Pid)
	return c.conn.StatFs(cancel, in, out)
}

// Lookup shows the replaying thread a name as it was before the change. The kernel is not allowed to remember that.
func (c replayConn) Lookup(cancel interrupt, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	if !c.t.replayer.Is(in.Pid) {
		return c.conn.Lookup(cancel, in, name, out)
	}
	faked := false
	status := c.fakeReply(in.NodeId, func(dir *inode.Node) bool {
		if stale := c.t.revalidating; stale != nil && stale.dir == dir && stale.Name == name {
			stale.lookedUp = true
		}
		if gone := c.t.replayed(replay.Removed, dir, name); gone != nil && dir.Dir.Children[name] == nil {
			c.t.introduce(gone, out)
			out.SetEntryTimeout(0)
			faked, out.Nlink = true, 1
			return true
		}
		faked = c.t.replayed(replay.Created, dir, name) != nil
		return false
	})
	if faked {
		return status
	}
	// A name that the kernel remembered as missing could not be removed by a later replay.
	status = c.conn.Lookup(cancel, in, name, out)
	if status.Ok() && out.NodeId == 0 {
		return fuse.ENOENT
	}
	return status
}

func (c replayConn) appear(id uint64, name string, out *fuse.EntryOut) fuse.Status {
	return c.fakeReply(id, func(dir *inode.Node) bool {
		n := c.t.replayed(replay.Created, dir, name)
		if n == nil || n != dir.Dir.Children[name] {
			return false
		}
		c.t.introduce(n, out)
		return true
	})
}

func (c replayConn) vanish(id uint64, name string) fuse.Status {
	return c.fakeReply(id, func(dir *inode.Node) bool {
		return c.t.replayed(replay.Removed, dir, name) != nil && dir.Dir.Children[name] == nil
	})
}

func (c replayConn) Mknod(cancel interrupt, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	if c.t.replayer.Is(in.Pid) {
		return c.appear(in.NodeId, name, out)
	}
	return c.conn.Mknod(cancel, in, name, out)
}

func (c replayConn) Mkdir(cancel interrupt, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	if c.t.replayer.Is(in.Pid) {
		return c.appear(in.NodeId, name, out)
	}
	return c.conn.Mkdir(cancel, in, name, out)
}

func (c replayConn) Unlink(cancel interrupt, in *fuse.InHeader, name string) fuse.Status {
	if c.t.replayer.Is(in.Pid) {
		return c.vanish(in.NodeId, name)
	}
	return c.conn.Unlink(cancel, in, name)
}

func (c replayConn) Rmdir(cancel interrupt, in *fuse.InHeader, name string) fuse.Status {
	if c.t.replayer.Is(in.Pid) {
		return c.vanish(in.NodeId, name)
	}
	return c.conn.Rmdir(cancel, in, name)
}

func (c replayConn) SetAttr(cancel interrupt, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	if !c.t.replayer.Is(in.Pid) {
		return c.conn.SetAttr(cancel, in, out)
	}
	return c.fakeReply(in.NodeId, func(n *inode.Node) bool {
		n.Describe(&out.Attr)
		out.SetTimeout(n.Lifetime())
		return true
	})
}

// Open gives the replaying thread a file without a handle, through which nothing can be done.
func (c replayConn) Open(cancel interrupt, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if !c.t.replayer.Is(in.Pid) {
		return c.conn.Open(cancel, in, out)
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE | fuse.FOPEN_NOFLUSH
	return fuse.OK
}
