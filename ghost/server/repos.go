package server

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const reposRoute = "/api/v1/repos"

var validRepoName = regexp.MustCompile(`^\w[\w.-]{0,99}/\w[\w.-]{0,99}$`)

func (s *server) routeRepos(mux *http.ServeMux) {
	mux.Handle("POST "+reposRoute, s.nogAPI(s.createRepo))
	for route, handle := range map[string]func(*repoCall) error{
		"GET refs": (*repoCall).getRefs, "GET refs/{ref...}": (*repoCall).getRef,
		"PATCH refs/{ref...}": (*repoCall).moveRef, "DELETE refs/{ref...}": (*repoCall).moveRef,
		"GET commits/{id}": getEntry(nog.KindCommit), "GET trees/{id}": getEntry(nog.KindTree), "GET objects/{id}": getEntry(nog.KindObject),
		"POST commits": postEntry(nog.KindCommit), "POST trees": postEntry(nog.KindTree), "POST objects": postEntry(nog.KindObject),
		"POST bulk": (*repoCall).postBulk, "POST stat": (*repoCall).postStat,
		"GET blobs/{id}": (*repoCall).getBlob, "GET blobs/{id}/content": (*repoCall).getBlobContent,
		"POST blobs/{id}/uploads": (*repoCall).startUpload, "POST blobs/{id}/uploads/{ticket}": (*repoCall).finishUpload,
	} {
		method, path, _ := strings.Cut(route, " ")
		mux.Handle(method+" "+reposRoute+"/{owner}/{name}/db/"+path, s.nogAPI(func(w http.ResponseWriter, r *http.Request) error {
			token, err := s.repoToken(r, method != "GET" && path != "stat")
			if err != nil {
				return err
			}
			call, err := s.openRepo(w, actingAs(r, token), r.PathValue("owner")+"/"+r.PathValue("name"))
			if err != nil {
				return err
			}
			call.token = token
			return handle(call)
		}))
	}
	mux.Handle("PUT "+reposRoute+"/{owner}/{name}/db/blobs/{id}/uploads/{ticket}", s.nogAPI(s.putUpload))
}

// nogAPI answers a handler's error as nog does.
func (s *server) nogAPI(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := handle(w, r); err != nil {
			status, cause := s.explain(w, r, err)
			if errors.Is(err, ghost.ErrStale) {
				status = http.StatusConflict
			}
			writeJSON(w, status, struct {
				StatusCode int    `json:"statusCode"`
				Message    string `json:"message"`
			}{status, cause})
		}
	}
}

func writeData[T any](w http.ResponseWriter, status int, data T) error {
	writeJSON(w, status, struct {
		Data       T   `json:"data"`
		StatusCode int `json:"statusCode"`
	}{data, status})
	return nil
}

func (s *server) repoToken(r *http.Request, write bool) (ghost.Token, error) {
	token, err := s.signer(r)
	if err == nil && !token.CoversAll() {
		err = refuse(http.StatusForbidden, "token %q is limited to some paths, and a commit holds them all", token.Name)
	} else if err == nil && write && token.Scope != ghost.Write {
		err = refuse(http.StatusForbidden, "token %q lacks the write scope", token.Name)
	}
	return token, err
}

// repoCall is a request to one repo.
type repoCall struct {
	s     *server
	w     http.ResponseWriter
	r     *http.Request
	m     *ghost.Manager
	store *store.Project
	token ghost.Token
	// url is that of the repo's db/ routes.
	url string
}

// openRepo finds one of the projects that this one has created, or else this one under any owner's name.
func (s *server) openRepo(w http.ResponseWriter, r *http.Request, name string) (*repoCall, error) {
	missing := refuse(http.StatusNotFound, "there is no repo %.200q", name)
	if !validRepoName.MatchString(name) {
		return nil, missing
	}
	own := live.Of(s.m)
	call := &repoCall{s: s, w: w, r: r, m: s.m, store: own.Store, url: originOf(r) + reposRoute + "/" + name + "/db/"}
	if _, short, _ := strings.Cut(name, "/"); short == s.name || name == s.name {
		return call, nil
	}
	m, err := s.m.Package(r.Context(), name)
	if errors.Is(err, ghost.ErrNotFound) {
		return nil, missing
	}
	if err != nil {
		return nil, err
	}
	call.m, call.store = m, live.Of(m).Store
	created, err := own.Created(r.Context(), live.Of(m))
	if err == nil && !created {
		err = missing
	}
	return call, err
}

func originOf(r *http.Request) string {
	origin := url.URL{Scheme: "http", Host: r.Host}
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		origin.Scheme = "https"
	}
	return origin.String()
}

func (s *server) createRepo(w http.ResponseWriter, r *http.Request) error {
	if _, err := s.repoToken(r, true); err != nil {
		return err
	}
	body, err := readJSON[struct{ RepoFullName string }](w, r, maxFormSize)
	owner, name, _ := strings.Cut(body.RepoFullName, "/")
	switch {
	case err != nil:
		return err
	case !validRepoName.MatchString(body.RepoFullName):
		return refuse(http.StatusBadRequest, "repoFullName is OWNER/NAME, of letters, digits, dots, dashes and underscores")
	case name == s.name:
		return fmt.Errorf("repo %q %w", body.RepoFullName, ghost.ErrExists)
	}
	if _, err := s.m.CreatePackage(r.Context(), body.RepoFullName); err != nil {
		return err
	}
	type id struct {
		Href string `json:"href"`
		ID   string `json:"id"`
	}
	return writeData(w, http.StatusCreated, struct {
		ID       id                `json:"_id"`
		FullName string            `json:"fullName"`
		Name     string            `json:"name"`
		Owner    string            `json:"owner"`
		Refs     map[string]string `json:"refs"`
	}{id{originOf(r) + reposRoute + "/" + body.RepoFullName, body.RepoFullName}, body.RepoFullName, name, owner, map[string]string{ghost.LiveRef: nog.Zero}})
}

// address is an entry's ID with the URL to get it from.
type address struct {
	Href string   `json:"href,omitempty"`
	SHA1 string   `json:"sha1"`
	Type nog.Kind `json:"type,omitempty"`
}

func (c *repoCall) href(link nog.Link) string { return c.url + string(link.Type) + "s/" + link.SHA1 }

func (c *repoCall) read(fn func(nog.Repo) error) error {
	return c.store.Read(c.r.Context(), func(tx *store.Tx) error { return fn(nog.Repo{Tx: tx}) })
}

func (c *repoCall) write(fn func(nog.Repo) error) error {
	if c.m.Config().Replica {
		return ghost.ErrReplica
	}
	return c.store.WriteDurably(c.r.Context(), func(tx *store.Tx) error { return fn(nog.Repo{Tx: tx}) })
}
