package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// isAlive gives hosts time to come back after a restart of the server, which drops their locks.
func (*postgres) isAlive(tx *Tx, host int64) (bool, error) {
	return value[bool](tx, `SELECT clock_timestamp() < pg_postmaster_start_time() + INTERVAL '5 seconds'
		OR NOT pg_try_advisory_xact_lock_shared(?1, ?2)`, hostLock, host)
}

// attend holds a host's lock on a connection of its own, on which it also hears of changes. It connects again
// for as long as it takes, and then reports a change, since it may have missed one.
func (p *postgres) attend(ctx context.Context, project, host int64, changed func()) (func(), error) {
	conn, err := p.listen(ctx, host)
	if err != nil {
		return nil, p.classify(err)
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for ctx.Err() == nil {
			if conn != nil {
				changed()
				hear(ctx, conn, fmt.Sprint(project), changed)
			}
			select {
			case <-ctx.Done():
			case <-time.After(200 * time.Millisecond):
				conn, _ = p.listen(ctx, host) // the daemon's own requests report the failure
			}
		}
		if conn != nil {
			conn.Close(ctx)
		}
	}()
	return func() { stop(); <-stopped }, nil
}

func (p *postgres) listen(ctx context.Context, host int64) (*pgx.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, silence)
	defer cancel()
	conn, err := p.dial(ctx)
	if err != nil {
		return nil, err
	}
	// The keepalives free the lock of a host whose machine has vanished.
	_, err = conn.Exec(ctx, fmt.Sprintf(`SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
		LISTEN %s; SELECT pg_advisory_lock(%d, %d)`, channel, hostLock, host))
	if err != nil {
		conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}

// hear reports the project's changes until the connection fails, and closes it.
func hear(ctx context.Context, conn *pgx.Conn, project string, changed func()) {
	defer conn.Close(ctx)
	for err := error(nil); err == nil; {
		waiting, cancel := context.WithTimeout(ctx, patience)
		var notice *pgconn.Notification
		notice, err = conn.WaitForNotification(waiting)
		if cancel(); err == nil && notice.Payload == project {
			changed()
		} else if pgconn.Timeout(err) && ctx.Err() == nil {
			waiting, cancel = context.WithTimeout(ctx, patience)
			err = conn.Ping(waiting)
			cancel()
		}
	}
}
