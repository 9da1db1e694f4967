package server

import (
	"net/http"
	"net/netip"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

// limiter gives each client address a number of attempts in a period.
type limiter struct {
	attempts int
	period   time.Duration

	mu      sync.Mutex
	clients *lru.Cache[netip.Prefix, *budget]
}

type budget struct {
	used  int
	since time.Time
}

func newLimiter(attempts int, period time.Duration) *limiter {
	clients, _ := lru.New[netip.Prefix, *budget](10000) // it fails only for a size below one
	return &limiter{attempts: attempts, period: period, clients: clients}
}

// with calls fn with the budget of a request's client. An IPv6 client has a whole network of addresses.
func (l *limiter) with(r *http.Request, fn func(*budget)) {
	from, _ := netip.ParseAddrPort(r.RemoteAddr) // clients without an address share one budget
	address := from.Addr().Unmap()
	client, _ := address.Prefix(min(address.BitLen(), 64))
	l.mu.Lock()
	defer l.mu.Unlock()
	b, ok := l.clients.Get(client)
	if !ok || time.Since(b.since) > l.period {
		b = &budget{since: time.Now()}
		l.clients.Add(client, b)
	}
	fn(b)
}

// take uses up an attempt, and reports false if none is left.
func (l *limiter) take(r *http.Request) (ok bool) {
	l.with(r, func(b *budget) {
		if ok = b.used < l.attempts; ok {
			b.used++
		}
	})
	return ok
}

func (l *limiter) giveBack(r *http.Request) { l.with(r, func(b *budget) { b.used = max(b.used-1, 0) }) }

func (l *limiter) spent(r *http.Request) (spent bool) {
	l.with(r, func(b *budget) { spent = b.used >= l.attempts })
	return spent
}
