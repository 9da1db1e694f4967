package test

import (
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/ghostfs/ghostfs/test/s3test"
)

func TestBlobs_MountCheckGCAndBackupUseTheBucket(t *testing.T) {
	t.Parallel()
	random := rand.NewChaCha8([32]byte{})
	media := func(size int) string {
		data := make([]byte, size)
		random.Read(data)
		return string(data)
	}
	imported, first, second := media(200<<10), media(300<<10), media(4<<20)
	p, server := standardProject(t, files{"all/imported": imported}), s3test.New(t)
	p.env = append(p.env, server.Env()...)
	d := p.mount("--blobs", s3test.URL)
	equal(t, "the import is in the bucket", len(server.Keys()) > 0, true)
	p.write("all/video", first)
	p.wantEvents("created all/video")

	server.Inject(s3test.Fail)
	wantErrno(t, "a large save without the bucket", os.WriteFile(p.path("all/video"), []byte(media(200<<10)), 0o644), syscall.EIO)
	p.write("all/small", "needs no bucket")
	eventually(t, "the log names the cause", func() bool { return strings.Contains(d.log(), "the bucket is not available") })
	equal(t, "the log has the secret", strings.Contains(d.log(), s3test.Secret), false)
	server.Inject(nil)
	equal(t, "the old content stays", p.read("all/video") == first, true)

	p.write("all/video", second)
	d.kill()
	p.mount()
	equal(t, "the save survives", p.read("all/video") == second, true)
	p.run("unmount")
	contains(t, "another bucket", p.try("serve", "--listen", "127.0.0.1:0", "--blobs", "s3://content/other").stderr, "keeps its blobs in "+s3test.URL)

	p.run("sync")
	p.run("reload")
	contains(t, "gc", p.run("gc", "--keep", "0s"), "from the bucket")
	p.run("check")
	backup := p.outside + "/backup.db"
	p.run("backup", backup)

	for _, key := range server.Keys() {
		server.Delete(key)
	}
	damaged := p.try("check")
	equal(t, "the status of check", damaged.status, 1)
	contains(t, "check", damaged.stdout+damaged.stderr, "object "+s3test.URL)
	contains(t, "a backup with objects missing", p.try("backup", p.outside+"/partial.db").stderr, "is missing")

	p.run("check", "--db", backup)
	equal(t, "the backup has the content", p.run("cat", "--db", backup, "all/video") == second, true)
	p.sh(`ghostfs put --db "$1" all/copy < all/imported`, backup)
	equal(t, "objects made by the backup", len(server.Keys()), 0)
}
