package server

import (
	"crypto/subtle"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	cookieName  = "ghostfs_session"
	sessionLife = 7 * 24 * time.Hour
)

// visitor is whoever looks at the review page.
type visitor struct {
	ghost.Token
	// CSRF goes into each form. It is empty for one who sent a bearer token, which no other site can make a
	// browser do.
	CSRF string
}

var errForged = refuse(http.StatusForbidden, "this request did not come from the review page; reload that and try again")

// visitor returns who made a request, and checks that a form came from our own page.
func (s *server) visitor(r *http.Request) (v visitor, err error) {
	cookie, _ := r.Cookie(cookieName)
	if cookie == nil || bearerOf(r) != "" {
		v.Token, err = s.bearer(r)
		return v, err
	}
	hash, err := s.m.Session(r.Context(), cookie.Value)
	if err == nil {
		v.Token, err = s.tokenByHash(r.Context(), hash)
	}
	if errors.Is(err, ghost.ErrBadToken) || errors.Is(err, errBadToken) {
		return visitor{}, errNoToken
	}
	v.CSRF = ghost.HashSecret("csrf " + cookie.Value).String()
	if err == nil && r.Method == http.MethodPost && subtle.ConstantTimeCompare([]byte(r.PostFormValue("csrf")), []byte(v.CSRF)) != 1 {
		err = errForged
	}
	return v, err
}

func setCookie(w http.ResponseWriter, r *http.Request, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/", MaxAge: int(life.Seconds()), HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

func (s *server) signIn(w http.ResponseWriter, r *http.Request) error {
	secret := strings.TrimSpace(r.PostFormValue("token"))
	if _, err := s.login(r, secret); err != nil {
		return err
	}
	session, err := s.m.StartSession(r.Context(), ghost.HashSecret(secret), time.Now().Add(sessionLife))
	if err == nil {
		setCookie(w, r, session, sessionLife)
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
	return err
}

func (s *server) signOut(w http.ResponseWriter, r *http.Request, _ visitor) error {
	if cookie, _ := r.Cookie(cookieName); cookie != nil {
		if err := s.m.EndSession(r.Context(), cookie.Value); err != nil {
			return err
		}
	}
	setCookie(w, r, "", -time.Second)
	http.Redirect(w, r, "/", http.StatusSeeOther)
	return nil
}
