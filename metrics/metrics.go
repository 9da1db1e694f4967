// Package metrics exposes a daemon's figures to Prometheus. They name roots, but never files or content.
package metrics

import (
	"context"
	"net/http"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// Metrics collects one daemon's figures. It is safe for concurrent use.
type Metrics struct {
	operations *prometheus.CounterVec
	errors     *prometheus.CounterVec
	latency    *prometheus.HistogramVec
}

// New returns Metrics at zero.
func New() *Metrics {
	return &Metrics{
		operations: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "ghostfs_operations_total", Help: "Requests that reached the daemon, by kind.",
		}, []string{"op"}),
		errors: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "ghostfs_operation_errors_total", Help: "Requests that failed, by kind and errno.",
		}, []string{"op", "errno"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "ghostfs_operation_duration_seconds", Help: "Time spent on a request, by kind.",
			Buckets: prometheus.ExponentialBuckets(10e-6, 4, 11),
		}, []string{"op"}),
	}
}

// Observe counts one request. An errno of zero means success.
func (m *Metrics) Observe(op string, took time.Duration, errno syscall.Errno) {
	m.operations.WithLabelValues(op).Inc()
	m.latency.WithLabelValues(op).Observe(took.Seconds())
	if errno != 0 {
		m.errors.WithLabelValues(op, unix.ErrnoName(errno)).Inc()
	}
}

// Handler serves the figures, with those of the project as they are at each request.
func (m *Metrics) Handler(project *ghost.Manager) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.operations, m.errors, m.latency, projectCollector{project},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

var (
	upDesc        = prometheus.NewDesc("ghostfs_database_up", "Whether the database answers.", nil, nil)
	sizeDesc      = prometheus.NewDesc("ghostfs_database_size_bytes", "Size of the database.", nil, nil)
	writesDesc    = prometheus.NewDesc("ghostfs_database_transactions_total", "Write transactions that the daemon has begun.", nil, nil)
	pendingDesc   = rootDesc("ghostfs_pending_revisions", "Revisions that are not in the sources yet.")
	ageDesc       = rootDesc("ghostfs_oldest_pending_age_seconds", "Age of the oldest pending revision, or zero.")
	conflictsDesc = rootDesc("ghostfs_conflicts", "Files that the last reconciliation found changed on both sides.")
)

func rootDesc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, []string{"root"}, nil)
}

type projectCollector struct{ m *ghost.Manager }

func (projectCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{upDesc, sizeDesc, writesDesc, pendingDesc, ageDesc, conflictsDesc} {
		out <- desc
	}
}

func (c projectCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	stats, err := c.m.Stats(ctx)
	if err != nil {
		gauge(upDesc, 0)
		return
	}
	gauge(upDesc, 1)
	gauge(sizeDesc, float64(stats.DatabaseSize))
	out <- prometheus.MustNewConstMetric(writesDesc, prometheus.CounterValue, float64(stats.Transactions))
	for _, root := range stats.Roots {
		var age time.Duration
		if root.Pending > 0 {
			age = time.Since(root.Oldest)
		}
		gauge(pendingDesc, float64(root.Pending), root.Path)
		gauge(ageDesc, age.Seconds(), root.Path)
		gauge(conflictsDesc, float64(root.Conflicts), root.Path)
	}
}
