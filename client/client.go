// Package client publishes to an embedd daemon, queries it and watches its
// snapshots, over NATS. Failures that the daemon reports are *api.Error, and
// errors.Is matches them with their api.Code.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
)

// Options are the settings of a client. The zero value works.
type Options struct {
	// Prefix is the deployment's; "" means embedd.
	Prefix string
	// Domain is the JetStream domain of the deployment's streams; "" is that of the server that is connected.
	Domain string
	// NATS are options for Connect, such as credentials.
	NATS []nats.Option
}

// Client talks to one deployment. Any number of goroutines may share it.
type Client struct {
	nc     *nats.Conn
	js     jetstream.JetStream
	prefix names.Prefix
	owned  bool
	window atomic.Int64 // the log's retry window in nanoseconds, once it is known
}

// Connect connects to a NATS server, and reconnects whenever it is lost.
func Connect(url string, opt Options) (*Client, error) {
	nc, err := nats.Connect(url, append([]nats.Option{nats.Name("embedd client"), nats.MaxReconnects(-1)}, opt.NATS...)...)
	if errors.Is(err, nats.ErrAuthorization) {
		return nil, api.Errorf(api.Unauthorized, "NATS refused the credentials")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: connecting to NATS: %w", api.Unavailable, err)
	}
	c, err := New(nc, opt)
	if err != nil {
		nc.Close()
		return nil, err
	}
	c.owned = true
	return c, nil
}

// New returns a client on a connection that remains the caller's.
func New(nc *nats.Conn, opt Options) (*Client, error) {
	prefix := names.Prefix(cmp.Or(opt.Prefix, api.DefaultPrefix))
	if err := prefix.Check(); err != nil {
		return nil, err
	}
	js, err := names.JetStream(nc, opt.Domain)
	if err != nil {
		return nil, err
	}
	return &Client{nc: nc, js: js, prefix: prefix}, nil
}

// Close ends the connection that Connect made.
func (c *Client) Close() {
	if c.owned {
		c.nc.Close()
	}
}

// Space is a client for one space.
type Space struct {
	c    *Client
	name string
}

// Space returns the client for a space, which need not exist yet.
func (c *Client) Space(name string) Space { return Space{c, name} }

// subject returns the space's subject of a kind.
func (s Space) subject(kind string) (string, error) {
	return s.c.prefix.Subject(kind, s.name), api.CheckSpace(s.name)
}

// absent reports whether the log is missing, and not merely between two of a cluster's servers.
func (c *Client) absent(ctx context.Context) bool {
	if c.nc.ConnectedClusterName() == "" {
		return true
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := c.js.Stream(ctx, c.prefix.Stream(names.Events))
	return errors.Is(err, jetstream.ErrStreamNotFound)
}

func (c *Client) noDaemon() error {
	return api.Errorf(api.Unavailable, "no embedd daemon with the prefix %q is on this NATS server", string(c.prefix))
}
