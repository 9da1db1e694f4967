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

// Request says what to fetch.
type Request struct {
	URL   *url.URL
	Token string
	// Listed holds the revisions that the checkout has.
	Listed []string
	// Progress, if set, is told of the bytes that have come and about how many will.
	Progress func(done, total int64)
}

// Fetch returns the whole bundle in a file without a name.
func Fetch(ctx context.Context, req Request) (*os.File, error) {
	file, err := os.CreateTemp("", "ghostfs-bundle-")
	if err != nil {
		return nil, err
	}
	if err = os.Remove(file.Name()); err == nil {
		err = req.download(ctx, file)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", req.URL.Redacted(), err)
	}
	return file, nil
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
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, req.URL.JoinPath("api/package").String(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+req.Token)
	request.Header.Set("Content-Type", "application/json")
	// A redirect would take the token to wherever it points.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("cannot reach the server: %w", errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return refusal(response)
	}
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
			return fmt.Errorf("the answer was cut off: %w", err)
		}
	}
}

func refusal(response *http.Response) error {
	var answer struct{ Error string }
	_ = json.NewDecoder(io.LimitReader(response.Body, 4096)).Decode(&answer) // it need not be ours
	switch {
	case answer.Error != "":
		return fmt.Errorf("%s: %s", response.Status, answer.Error)
	case response.Header.Get("Location") != "":
		return fmt.Errorf("the server redirects to %s; if that is right, sync from there", response.Header.Get("Location"))
	}
	return fmt.Errorf("%s; is this the address of a ghostfs server?", response.Status)
}
