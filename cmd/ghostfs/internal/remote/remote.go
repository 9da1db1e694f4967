// Package remote fetches the pending bundle from a ghostfs server.
package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"time"
)

// stallTime is how long a server may send nothing. A slow one may take its time.
const stallTime = time.Minute

// ErrAbsent marks a failure to reach the server, or its answer that it cannot serve now.
var ErrAbsent = errors.New("the server is absent")

type absence struct{ error }

func (a absence) Unwrap() []error { return []error{ErrAbsent, a.error} }

// Request says what to fetch.
type Request struct {
	URL   *url.URL
	Token string
	// Listed holds the revisions that the checkout has.
	Listed []string
	// Progress, if set, is told of the bytes that have come and about how many will.
	Progress func(done, total int64)
}

// Fetch returns the whole bundle in a temporary file, which the caller gives to Discard.
func Fetch(ctx context.Context, req Request) (*os.File, error) {
	file, err := os.CreateTemp("", "ghostfs-bundle-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // Windows removes no open file, so there Discard does
	if err := req.download(ctx, file); err != nil {
		Discard(file)
		return nil, fmt.Errorf("%s: %w", req.URL.Redacted(), err)
	}
	return file, nil
}

// Discard closes and removes what Fetch has returned.
func Discard(file *os.File) {
	file.Close()
	_ = os.Remove(file.Name()) // it is gone already, except on Windows
}

// Version returns a text that differs after each change on the server.
func Version(ctx context.Context, req Request) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, stallTime)
	defer cancel()
	response, err := req.send(ctx, http.MethodGet, "review/version", nil)
	if err != nil {
		return "", fmt.Errorf("%s: %w", req.URL.Redacted(), err)
	}
	defer response.Body.Close()
	version, err := io.ReadAll(io.LimitReader(response.Body, 100))
	if err != nil {
		return "", absence{err}
	}
	return string(version), nil
}

// send returns an answer with the status 200.
func (req Request) send(ctx context.Context, method, route string, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, req.URL.JoinPath(route).String(), body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+req.Token)
	request.Header.Set("Content-Type", "application/json")
	// A redirect would take the token to wherever it points.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return nil, absence{fmt.Errorf("cannot reach the server: %w", errors.Unwrap(err))}
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError {
		return nil, absence{refusal(response)}
	}
	return nil, refusal(response)
}

func (req Request) download(ctx context.Context, into io.Writer) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(stallTime, func() { cancel(fmt.Errorf("nothing came for %s", stallTime)) })
	defer watchdog.Stop()

	body, err := json.Marshal(req.Listed)
	if err != nil {
		return err
	}
	response, err := req.send(ctx, http.MethodPost, "api/package", bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	total, _ := strconv.ParseInt(response.Header.Get("Ghostfs-Approximate-Length"), 10, 64)
	for done := int64(0); ; {
		n, err := io.CopyN(into, response.Body, 32<<10)
		watchdog.Reset(stallTime)
		if done += n; req.Progress != nil {
			req.Progress(done, max(done, total))
		}
		if _, isOurs := errors.AsType[*os.PathError](err); isOurs {
			return err
		} else if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return absence{fmt.Errorf("the answer was cut off: %w", err)}
		}
	}
}

func refusal(response *http.Response) error {
	var answer struct{ Error string }
	_ = json.NewDecoder(io.LimitReader(response.Body, 4096)).Decode(&answer) // it need not be ours
	switch {
	case answer.Error != "":
		return fmt.Errorf("%s: %s", response.Status, answer.Error)
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("%s: the token is not known there", response.Status)
	case response.Header.Get("Location") != "":
		return fmt.Errorf("the server redirects to %s; if that is right, sync from there", response.Header.Get("Location"))
	}
	return fmt.Errorf("%s; is this the address of a ghostfs server?", response.Status)
}
