package test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"
)

const chosenToken = "a-chosen-token"

// apiClient calls a daemon's HTTP routes.
type apiClient struct {
	t          *testing.T
	url, token string
	tls        *tls.Config
}

func (d *daemon) api(token string) apiClient { return apiClient{t: d.t, url: d.url, token: token} }

// listening starts a daemon on a free port of the loopback address.
func (p *project) listening(command string, args ...string) *daemon {
	p.t.Helper()
	return p.start(command, append([]string{"--listen", "127.0.0.1:0"}, args...)...)
}

// want makes a request that must get that status, and returns the answer's body.
func (c apiClient) want(status int, method, path, body string) string {
	c.t.Helper()
	request, err := http.NewRequest(method, c.url+path, strings.NewReader(body))
	check(c.t, err)
	request.Header.Set("Authorization", "Bearer "+c.token)
	client := http.Client{Timeout: patience, Transport: &http.Transport{TLSClientConfig: c.tls, DisableKeepAlives: true}}
	response, err := client.Do(request)
	check(c.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	check(c.t, err)
	if response.StatusCode != status {
		c.t.Fatalf("%s %s: status %d, want %d: %s", method, path, response.StatusCode, status, answer)
	}
	return string(answer)
}

func TestServe_FirstStartMakesTheAdministratorsToken(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"})
	d := p.listening("serve")
	path := p.path(".ghost-data/admin.token")
	secret := strings.TrimSpace(readFile(t, path))
	contains(t, "the log", d.log(), path)
	equal(t, "the log holds the secret", strings.Contains(d.log(), secret), false)
	equal(t, "the file's mode", lstat(t, path).Mode&0o777, 0o600)
	equal(t, "mounts", len(mountsUnder(t, p.dir)), 0)
	d.api(secret).want(200, "PUT", "/api/files/all/a", "live")
	d.api("").want(200, "GET", "/healthz", "")
	contains(t, "the metrics", d.api("").want(200, "GET", "/metrics", ""), `ghostfs_pending_revisions{root="all"} 1`)
	d.stop()
	equal(t, "after a restart", p.listening("serve").api(secret).want(200, "GET", "/api/files/all/a", ""), "live")
	equal(t, "the source", p.read("all/a"), "source")
}

func TestServe_TakesTokenFromEnvironmentAndLimitsBodies(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	api := p.listening("serve", "--max-body", "1KiB").api(chosenToken)
	contains(t, "the refusal", api.want(413, "PUT", "/api/files/all/a", strings.Repeat("x", 1025)), "1024 bytes")
	api.want(201, "PUT", "/api/files/all/a", strings.Repeat("x", 1024))
	equal(t, "stored tokens", strings.TrimSpace(p.run("token", "list", "--json")), "[]")
}

func TestServe_RefusesWrongUsage(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	for args, cause := range map[string]string{
		"serve": "--listen", "serve --listen 127.0.0.1:0 --tls-cert a": "go together",
		"serve --listen 127.0.0.1:0 --max-body much": "not a size", "token create editor --scope all": "read or write",
	} {
		r := p.try(strings.Fields(args)...)
		equal(t, args, r.status, 2)
		contains(t, args, r.stderr, cause)
	}
}

func TestListen_MountAndRoutesSeeEachOthersSaves(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"})
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	api := p.listening("mount").api(chosenToken)
	for _, content := range []string{"SOURCE", "longer than before", ""} {
		p.read("all/a") // so that the kernel has it cached
		api.want(200, "PUT", "/api/files/all/a", content)
		equal(t, "the mounted file", p.read("all/a"), content)
	}
	api.want(200, "DELETE", "/api/files/all/a", "")
	api.want(201, "PUT", "/api/files/all/new/b", "b")
	sameFiles(t, "the mount", readFiles(t, p.path("all")), files{"new/": "", "new/b": "b"})
	p.write("all/new/b", "saved")
	equal(t, "the served file", api.want(200, "GET", "/api/files/all/new/b", ""), "saved")
}

func TestToken_CommandsActOnARunningServer(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	d := p.listening("serve")
	secret := strings.TrimSpace(p.run("token", "create", "editor", "--scope", "write", "--glob", "all/*.{md,txt}"))
	api := d.api(secret)
	api.want(201, "PUT", "/api/files/all/a.txt", "a")
	api.want(403, "PUT", "/api/files/all/a.png", "a")
	equal(t, "the author", p.status().Pending[0].Author, "editor")
	list := p.run("token", "list")
	contains(t, "the list", list, "all/*.{md,txt}")
	equal(t, "the list holds the secret", strings.Contains(list, secret), false)
	contains(t, "a second create", p.try("token", "create", "editor").stderr, "exists already")
	p.run("token", "revoke", "editor")
	api.want(401, "GET", "/api/files/all/a.txt", "")
	equal(t, "a second revoke", p.try("token", "revoke", "editor").status, 1)
}

// makeCertificate writes cert.pem and key.pem for the loopback address, and returns what trusts them.
func makeCertificate(t *testing.T, dir string) *tls.Config {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	writeFiles(t, dir, files{"cert.pem": string(certificate), "key.pem": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))})
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	return &tls.Config{RootCAs: roots}
}

func TestServe_SpeaksTLSAndReloadsItsCertificate(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"})
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	trust := makeCertificate(t, p.outside)
	d := p.listening("serve", "--tls-cert", p.outside+"/cert.pem", "--tls-key", p.outside+"/key.pem")
	api := d.api(chosenToken)
	api.tls = trust
	equal(t, "the file", api.want(200, "GET", "/api/files/all/a", ""), "source")
	trust = makeCertificate(t, p.outside)
	d.signal(syscall.SIGHUP)
	isServed := func() bool {
		conn, err := tls.Dial("tcp", strings.TrimPrefix(d.url, "https://"), trust)
		return err == nil && conn.Close() == nil
	}
	eventually(t, "the new certificate is served", isServed)

	trust = makeCertificate(t, p.outside)
	p.run("reload")
	equal(t, "the third certificate is served", isServed(), true)
	writeFiles(t, p.outside, files{"cert.pem": "half a certificate"})
	contains(t, "a reload with a bad certificate", p.try("reload").stderr, "--tls-cert")
	equal(t, "the third certificate is still served", isServed(), true)
}
