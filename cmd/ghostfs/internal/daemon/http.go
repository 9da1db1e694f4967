package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/ghostfs/ghostfs/metrics"
)

// HTTPOptions says where a daemon listens.
type HTTPOptions struct {
	// Listen is an address such as 127.0.0.1:8080. If it is empty, nothing listens.
	Listen string
}

type webServer struct {
	listener net.Listener
	url      string
	server   *http.Server
}

// listen takes the address before anything else is started, since it may be in use. It returns nil for none.
func listen(opts HTTPOptions) (*webServer, error) {
	if opts.Listen == "" {
		return nil, nil
	}
	listener, err := net.Listen("tcp", opts.Listen)
	if err != nil {
		return nil, fmt.Errorf("--listen %s: %w", opts.Listen, errors.Unwrap(err))
	}
	return &webServer{listener: listener, url: "http://" + listener.Addr().String()}, nil
}

func (w *webServer) serve(_ context.Context, d *daemon, figures *metrics.Metrics) (<-chan error, error) {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", figures.Handler(d.host.Manager))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
		defer cancel()
		if _, err := d.host.Head(ctx); err != nil {
			http.Error(w, "the database does not answer", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	w.server = &http.Server{
		Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(d.host.Config().Logger.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- w.server.Serve(w.listener) }()
	return failed, nil
}

// close lets requests finish for a moment.
func (w *webServer) close() {
	if w == nil {
		return
	}
	if w.server != nil {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		if w.server.Shutdown(ctx) != nil {
			w.server.Close()
		}
	}
	w.listener.Close()
}
