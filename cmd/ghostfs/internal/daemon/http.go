package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/server"
	"github.com/ghostfs/ghostfs/metrics"
)

// HTTPOptions says where a daemon listens.
type HTTPOptions struct {
	// Listen is an address such as 127.0.0.1:8080. If it is empty, nothing listens.
	Listen string
	// CertFile and KeyFile turn TLS on.
	CertFile, KeyFile string
	server.Options
}

type webServer struct {
	HTTPOptions
	certificate atomic.Pointer[tls.Certificate]
	listener    net.Listener
	url         string
	server      *http.Server
}

// listen takes the address before anything else is started, since it may be in use. It returns nil for none.
func listen(opts HTTPOptions) (*webServer, error) {
	if opts.Listen == "" {
		return nil, nil
	}
	w := &webServer{HTTPOptions: opts}
	err := w.loadCertificate()
	if err != nil {
		return nil, err
	}
	if w.listener, err = net.Listen("tcp", opts.Listen); err != nil {
		return nil, fmt.Errorf("--listen %s: %w", opts.Listen, errors.Unwrap(err))
	}
	if w.url = "http://" + w.listener.Addr().String(); opts.CertFile != "" {
		w.url = "https://" + w.listener.Addr().String()
		w.listener = tls.NewListener(w.listener, &tls.Config{
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return w.certificate.Load(), nil },
		})
	}
	return w, nil
}

func (w *webServer) loadCertificate() error {
	if w == nil || w.CertFile == "" {
		return nil
	}
	certificate, err := tls.LoadX509KeyPair(ghost.OnDisk(w.CertFile), ghost.OnDisk(w.KeyFile))
	if err != nil {
		return fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	w.certificate.Store(&certificate)
	return nil
}

func (w *webServer) serve(d *daemon, figures *metrics.Metrics) <-chan error {
	mux := http.NewServeMux()
	closing := make(chan struct{})
	w.Closing = closing
	routes := server.New(d.host.Manager, w.Options)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		answer := &statusWriter{ResponseWriter: w}
		routes.ServeHTTP(answer, r)
		var errno syscall.Errno
		if answer.status >= http.StatusInternalServerError {
			errno = syscall.EIO
		}
		figures.Observe("http", time.Since(start), errno)
	})
	mux.Handle("GET /metrics", figures.Handler(d.host.Manager))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
		defer cancel()
		// A silent database takes longer to give up on than a probe waits.
		answer := make(chan error, 1)
		go func() { answer <- d.host.Health(ctx) }()
		var err error
		select {
		case err = <-answer:
		case <-ctx.Done():
			err = ctx.Err()
		}
		// Anybody may ask, so the cause is given without its paths and hosts.
		switch {
		case err == nil:
			fmt.Fprintln(w, "ok")
		case errors.Is(err, ghost.ErrStandby):
			http.Error(w, "the database is a standby", http.StatusServiceUnavailable)
		case errors.Is(err, ghost.ErrMisplaced):
			http.Error(w, "the database has been moved or replaced", http.StatusServiceUnavailable)
		default:
			http.Error(w, "the database does not answer", http.StatusServiceUnavailable)
		}
	})
	w.server = &http.Server{
		Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(d.host.Config().Logger.Handler(), slog.LevelWarn),
	}
	w.server.RegisterOnShutdown(sync.OnceFunc(func() { close(closing) }))
	failed := make(chan error, 1)
	go func() { failed <- w.server.Serve(w.listener) }()
	return failed
}

type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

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
