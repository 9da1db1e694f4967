package server_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

const mainURL = "/api/files/" + mainFlow

func TestFiles_AreWrittenReadListedAndDeleted(t *testing.T) {
	s := newSite(t)
	const target, content = "/api/files/media/a%20b/%C3%A9.bin", "\x00\xff\r\n"
	var created struct{ Revision string }
	must(t, json.Unmarshal([]byte(s.admin.do("PUT", target, content).want(201).body), &created))
	s.admin.do("PUT", target, content).want(200).without("revision")
	s.admin.do("PUT", target, "").want(200, "revision")
	equal(t, "an empty file", s.admin.get(target).want(200).body, "")
	equal(t, "the first version", s.admin.get(target+"?rev="+created.Revision).want(200).body, content)
	s.admin.get("/api/files/media/").want(200, "media/a b/é.bin").without("flows")
	s.admin.do("DELETE", target, "").want(200, "revision")
	s.admin.do("DELETE", target, "").want(404)
	s.admin.get(target).want(404)
	s.wantPending(3)
}

func TestFiles_ReadsFollowConditionsAndRanges(t *testing.T) {
	s := newSite(t)
	tag := s.admin.get(mainURL).want(200).header.Get("ETag")
	equal(t, "HEAD's length", s.admin.do("HEAD", mainURL, "").want(200).header.Get("Content-Length"), "11")
	s.admin.with("If-None-Match", tag).get(mainURL).want(304)
	part := s.admin.with("Range", "bytes=2-4").with("If-Range", tag)
	equal(t, "the range", part.get(mainURL).want(206).body, "234")
	s.admin.with("Range", "bytes=50-").get(mainURL).want(416)
	s.edit(mainFlow, "changed")
	equal(t, "a range of an old version", part.get(mainURL).want(200).body, "changed")
	s.admin.with("If-None-Match", tag).get(mainURL).want(200, "changed")
	s.admin.with("If-Match", tag).get(mainURL).want(412, "changed since it was read")
}

func TestFiles_StaleWriteIsRefused(t *testing.T) {
	s := newSite(t)
	first := s.admin.with("If-Match", s.admin.get(mainURL).header.Get("ETag"))
	tag := first.do("PUT", mainURL, "one").want(200).header.Get("ETag")
	first.do("PUT", mainURL, "two").want(412, "changed since it was read")
	first.do("DELETE", mainURL, "").want(412, "changed since it was read")
	s.admin.with("If-None-Match", "*").do("PUT", mainURL, "two").want(412)
	s.wantPending(1)
	s.admin.with("If-Match", `"other", `+tag).do("DELETE", mainURL, "").want(200)
	s.admin.with("If-Match", "*").do("PUT", mainURL, "two").want(412)
	s.admin.with("If-None-Match", "*").do("PUT", mainURL, "two").want(201)
}

func TestFiles_BadWriteNamesItsCauseAndStoresNothing(t *testing.T) {
	s := newSite(t)
	large := strings.Repeat("x", maxBody+1)
	s.admin.do("PUT", mainURL, large).want(413, "limit of 1000 bytes")
	s.admin.send(httptest.NewRequest("PUT", mainURL, io.MultiReader(strings.NewReader(large)))).want(413, "limit of 1000 bytes")
	s.admin.do("PUT", "/api/files/flows/a.txt", "x").want(400, "not tracked")
	s.admin.do("PUT", "/api/files/other/a", "x").want(404, "not in a root")
	s.admin.do("PUT", "/api/files/media/public", "x").want(409, "is a directory")
	s.admin.with("Content-Range", "bytes 0-0/5").do("PUT", mainURL, "x").want(400, "Content-Range")
	s.admin.with("Content-Encoding", "gzip").do("PUT", mainURL, "x").want(415, "Content-Encoding")
	s.wantPending(0)
	s.admin.do("PUT", mainURL, large[1:]).want(200)
}

func TestFiles_EncodedDotsDoNotLeaveAGlob(t *testing.T) {
	s := newSite(t)
	editor := s.bearer(s.token("editor", ghost.Write, "flows"))
	for _, path := range []string{"flows/%2e%2e/media/secret.txt", "flows%2f..%2fmedia%2fsecret.txt", "flows/a%00.json"} {
		for _, method := range []string{"GET", "PUT", "DELETE"} {
			editor.do(method, "/api/files/"+path, "x").want(400, "bad name")
		}
	}
	s.anonymous().get("/api/files/media/public/%2e%2e/secret.txt").want(400, "bad name")
	editor.do("DELETE", "/api/ghost_content/flows?file=../media/secret.txt", "").want(400, "bad name")
	editor.do("DELETE", "/api/ghost_content/flows%2f..%2fmedia?file=secret.txt", "").want(403)
	s.wantPending(0)
}

// upload sends the start of a PUT over a real connection.
func (s *site) upload(headers, body string) *net.TCPConn {
	web := httptest.NewServer(s.routes)
	s.t.Cleanup(web.Close)
	conn, err := net.DialTCP("tcp", nil, web.Listener.Addr().(*net.TCPAddr))
	must(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	// Less than the time after which the server gives up on a silent client.
	must(s.t, conn.SetDeadline(time.Now().Add(20*time.Second)))
	_, err = fmt.Fprintf(conn, "PUT %s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n%s\r\n\r\n%s", mainURL, adminSecret, headers, body)
	must(s.t, err)
	return conn
}

func (s *site) receive(conn net.Conn) answer {
	s.t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(s.t, err)
	defer response.Body.Close()
	return answer{s.t, "the upload", response.StatusCode, response.Header, readAll(s.t, response.Body)}
}

func TestFiles_CutOffUploadStoresNothing(t *testing.T) {
	s := newSite(t)
	for headers, body := range map[string]string{"Content-Length: 100": "part", "Transfer-Encoding: chunked": "4\r\npart\r\n"} {
		conn := s.upload(headers, body)
		must(t, conn.CloseWrite())
		s.receive(conn).want(400, "cut off")
	}
	s.wantPending(0)
}

func TestFiles_RefusalDoesNotWaitForAnAnnouncedBody(t *testing.T) {
	s := newSite(t)
	s.receive(s.upload("Content-Length: 5000\r\nExpect: 100-continue", "")).want(413, "limit")
}

func TestFiles_ContentIsSandboxed(t *testing.T) {
	s := newSite(t)
	for _, path := range []string{"media/a.html", "media/a.svg"} {
		id := s.edit(path, "<script></script>")
		for _, target := range []string{"/api/files/" + path, "/review/content?id=" + id} {
			header := s.admin.get(target).want(200).header
			equal(t, target+" is sandboxed", strings.HasPrefix(header.Get("Content-Security-Policy"), "sandbox;"), true)
			equal(t, target, header.Get("X-Content-Type-Options"), "nosniff")
		}
	}
}
