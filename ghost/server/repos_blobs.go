package server

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
)

// ticketLife is how long an upload may wait before it begins.
const ticketLife = time.Hour

type hyperlink struct {
	Href string `json:"href"`
}

// blob returns the blob that the request names.
func (c *repoCall) blob() (blob ghost.Blob, err error) {
	id := c.r.PathValue("id")
	err = c.read(func(repo nog.Repo) error {
		if err := c.admit(repo, nog.Link{SHA1: id, Type: nog.KindBlob}); err != nil {
			return err
		}
		aliases, err := repo.Aliases(id)
		if len(aliases) > 1 {
			return refuse(http.StatusUnprocessableEntity, "two files have the SHA-1 %s; get them by their paths", id)
		} else if err == nil {
			blob = aliases[0].Blob
		}
		return err
	})
	return blob, err
}

func (c *repoCall) getBlob() error { return c.showBlob(http.StatusOK) }

// finishUpload has nothing left to do but report, since an upload has one part.
func (c *repoCall) finishUpload() error { return c.showBlob(http.StatusCreated) }

func (c *repoCall) showBlob(status int) error {
	blob, err := c.blob()
	if err != nil {
		return err
	}
	link := nog.Link{SHA1: c.r.PathValue("id"), Type: nog.KindBlob}
	return writeData(c.w, status, struct {
		ID      address   `json:"_id"`
		SHA1    string    `json:"sha1"`
		Size    int64     `json:"size"`
		Status  string    `json:"status"`
		Content hyperlink `json:"content"`
	}{address{Href: c.href(link), SHA1: link.SHA1}, link.SHA1, blob.Size, "available", hyperlink{c.href(link) + "/content"}})
}

func (c *repoCall) getBlobContent() error {
	blob, err := c.blob()
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "application/octet-stream")
	return serveBlob(c.w, c.r, c.m, c.r.PathValue("id"), blob)
}

func (c *repoCall) ticketHash(ticket string) ghost.Hash {
	return ghost.HashSecret("upload " + c.r.PathValue("id") + " " + ticket)
}

func (c *repoCall) startUpload() error {
	wanted, err := readJSON[struct{ Size int64 }](c.w, c.r, maxFormSize)
	id := c.r.PathValue("id")
	switch {
	case err != nil:
		return err
	case !nog.IsID(id) || wanted.Size < 0:
		return refuse(http.StatusBadRequest, "an upload needs a SHA-1 of 40 lowercase digits, and a size")
	case wanted.Size > c.s.maxBody:
		return model.TooLarge(c.s.maxBody)
	}
	if blob, err := c.blob(); err == nil && blob.Size == wanted.Size {
		return fmt.Errorf("blob %s %w", id, ghost.ErrExists)
	} else if err != nil && !errors.Is(err, ghost.ErrNotFound) {
		return err
	}
	// It is good for as long as its token is.
	ticket := rand.Text() + "-" + fingerprint(c.token)
	err = c.write(func(repo nog.Repo) error {
		_, err := repo.AddTicket(c.ticketHash(ticket), time.Now().Add(ticketLife))
		return err
	})
	if err != nil {
		return err
	}
	type part struct {
		PartNumber int   `json:"partNumber"`
		Start      int64 `json:"start"`
		End        int64 `json:"end"`
		hyperlink
	}
	type parts struct {
		Count int     `json:"count"`
		Items []part  `json:"items"`
		Next  *string `json:"next"`
	}
	upload := hyperlink{c.url + "blobs/" + id + "/uploads/" + ticket}
	return writeData(c.w, http.StatusCreated, struct {
		Upload hyperlink `json:"upload"`
		Parts  parts     `json:"parts"`
	}{upload, parts{Count: 1, Items: []part{{1, 0, wanted.Size, upload}}}})
}

// putUpload takes content without a token, as S3 does for nog. Its ticket is good for that one SHA-1.
func (s *server) putUpload(w http.ResponseWriter, r *http.Request) error {
	errTicket := refuse(http.StatusForbidden, "the upload is unknown or has run out; start it again")
	c, err := s.openRepo(w, r, r.PathValue("owner")+"/"+r.PathValue("name"))
	if _, unknown := errors.AsType[*refusal](err); unknown {
		return errTicket
	} else if err != nil {
		return err
	}
	err = c.read(func(repo nog.Repo) error {
		valid, err := repo.HasTicket(c.ticketHash(r.PathValue("ticket")))
		if err == nil && !valid {
			err = errTicket
		}
		return err
	})
	if err != nil {
		return err
	}
	_, tokenPrint, _ := strings.Cut(r.PathValue("ticket"), "-")
	s.whileValid(r, tokenPrint)
	name, tag := sha1.New(), md5.New()
	upload, err := c.store.Upload(r.Context(), io.TeeReader(r.Body, io.MultiWriter(name, tag)), s.maxBody)
	id := hex.EncodeToString(name.Sum(nil))
	if err != nil {
		return err
	} else if id != r.PathValue("id") {
		return fmt.Errorf("%w blob: its hash is %s, not the %s that it claims", ghost.ErrInvalid, id, r.PathValue("id"))
	}
	err = c.write(func(repo nog.Repo) error {
		err := repo.Put(upload)
		if err == nil {
			_, err = repo.Name(upload.Blob, nog.Sums{upload.Blob.Hash: id})
		}
		return err
	})
	if err == nil {
		w.Header().Set("ETag", fmt.Sprintf(`"%x"`, tag.Sum(nil)))
	}
	return err
}
