package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// stallTime is how long an origin may send nothing. It is longer than pollTime.
const stallTime = 40 * time.Second

type client struct {
	base  *url.URL
	token func() (string, error)
}

// A redirect would take the token to wherever it points.
var httpClient = http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (c client) updates(ctx context.Context, since string, wait time.Duration) (a *answer, err error) {
	query := url.Values{"since": {since}, "data": {"false"}, "wait": {fmt.Sprint(int(wait.Seconds()))}}
	err = c.get(ctx, "updates.api", query, func(body io.Reader) (err error) {
		a, err = readAnswer(body)
		return err
	})
	return a, err
}

// get calls read with the body of a successful answer.
func (c client) get(ctx context.Context, path string, query url.Values, read func(io.Reader) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(stallTime, func() { cancel(fmt.Errorf("nothing came for %s", stallTime)) })
	defer watchdog.Stop()

	if query.Get("since") == "" {
		query.Del("since")
	}
	target := *c.base
	target.Path, target.RawPath, target.RawQuery = strings.TrimSuffix(target.Path, "/")+"/"+path, "", query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return err
	}
	if token, err := c.token(); err != nil {
		return err
	} else if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := httpClient.Do(request)
	if err != nil {
		return fmt.Errorf("cannot reach %s: %w", c.base.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		cause, _ := io.ReadAll(io.LimitReader(response.Body, 200))
		return fmt.Errorf("%s: %s %s", path, response.Status, strings.TrimSpace(string(cause)))
	}
	return read(watched{response.Body, watchdog})
}

type watched struct {
	io.Reader
	watchdog *time.Timer
}

func (w watched) Read(p []byte) (int, error) {
	w.watchdog.Reset(stallTime)
	return w.Reader.Read(p)
}
