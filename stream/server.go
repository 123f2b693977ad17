package stream

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
)

// ServerOptions describe an embedded NATS server.
type ServerOptions struct {
	Listen string // host:port; port 0 picks a free one
	Dir    string // for JetStream. The server does not lock it, so the caller must.
	Log    zerolog.Logger
	TLS    *tls.Config // nil for none
	// With Tokens, clients get the rights of theirs in the deployment with the Prefix.
	Tokens access.Tokens
	Prefix string
	// Sources may be published to by the tokens that may write to their spaces.
	Sources []SourceSubject
	// GuardLog makes NewServer fail with ErrBrokenLog if that deployment's event log has lost its
	// end, at every start until one with AcceptLoss.
	GuardLog, AcceptLoss bool
}

// SourceSubject is a subject whose messages become events of a space.
type SourceSubject struct{ Subject, Space string }

// Server is a NATS server within this process. It syncs every message to disk
// before it acknowledges it.
type Server struct {
	opt         ServerOptions
	nats        *server.Server
	fatal       chan error
	auth        *authenticator
	connections []*nats.Conn
	marker      *endMarker // nil for none
	throttler   *throttler
	started     time.Time
}

// ownInbox starts the inboxes of this process.
const ownInbox = "_EMBEDD"

// NewServer returns a server that only this process can connect to, until Listen is called.
func NewServer(opt ServerOptions) (*Server, error) {
	host, portText, err := net.SplitHostPort(opt.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("the NATS address %q is not host:port", opt.Listen)
	}
	config := &server.Options{
		ServerName: "embedd", Host: host, Port: int(port), DontListen: true, NoSigs: true, MaxPayload: 8 << 20,
		JetStream: true, StoreDir: opt.Dir, SyncAlways: true, DisableJetStreamBanner: true,
	}
	s := &Server{opt: opt, started: time.Now(), fatal: make(chan error, 1), auth: &authenticator{tokens: opt.Tokens, own: rand.Text(), relays: map[string]*relay{}}}
	if len(opt.Tokens) > 0 {
		config.CustomClientAuthentication = s.auth
	}
	if config.TLSConfig = opt.TLS; opt.TLS != nil {
		config.TLSTimeout = 10
	}
	// The daemon watches the disk. The server's own limit is a share of what was free at its start.
	config.JetStreamMaxStore, config.JetStreamMaxMemory = 1<<60, 1<<30
	// A source's stream has no intake before it, so its own queue must outlast a burst of plain publishes.
	config.StreamMaxBufferedSize, config.StreamMaxBufferedMsgs = 256<<20, 2_000_000
	if port == 0 {
		config.Port = server.RANDOM_PORT
	}
	if s.nats, err = server.NewServer(config); err != nil {
		return nil, fmt.Errorf("starting NATS: %w", err)
	}
	s.throttler = newThrottler(s.nats)
	s.nats.SetLoggerV2(serverLog{log: opt.Log.With().Str("from", "nats").Logger(), fatal: s.fatal}, false, false, false)
	if err := s.start(); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *Server) start() (err error) {
	s.nats.Start()
	for !s.nats.ReadyForConnections(50 * time.Millisecond) {
		if len(s.fatal) > 0 {
			return fmt.Errorf("starting NATS: %w", <-s.fatal)
		}
	}
	for _, token := range s.opt.Tokens {
		if token.Right != access.Admin {
			if s.auth.relays[token.Name], err = newRelay(s.nats, token, s.opt); err != nil {
				return fmt.Errorf("setting up access to NATS: %w", err)
			}
		}
	}
	if !s.opt.GuardLog {
		return nil
	}
	nc, err := nats.Connect("", s.InProcess())
	if err != nil {
		return err
	}
	s.marker, err = startEndMarker(nc, s.opt)
	return err
}

// StartServer is NewServer and Listen, for a server that daemons use as an outside one.
func StartServer(opt ServerOptions) (*Server, error) {
	s, err := NewServer(opt)
	if err != nil {
		return nil, err
	}
	if err := s.Listen(); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

// Listen lets clients in.
func (s *Server) Listen() error {
	s.nats.AcceptLoop(make(chan struct{}))
	if len(s.fatal) > 0 {
		return fmt.Errorf("starting NATS on %s: %w", s.opt.Listen, <-s.fatal)
	}
	return nil
}

// Embedded is the deployment on a Server. Its log hears no events by itself.
type Embedded struct {
	*Bus
	// Entrances has one for each account that may publish events.
	Entrances []*Entrance
	Writer    *Writer
}

// Open is the package's Open for the server's own deployment. Listen at its entrances before the
// server listens, so that no client publishes in vain.
func (s *Server) Open(ctx context.Context, nc *nats.Conn, opt Options) (e Embedded, err error) {
	if e.Bus, err = open(ctx, nc, opt, true); err != nil {
		return e, err
	}
	if err := s.rewriteNewStreams(ctx, e.js); err != nil {
		return e, fmt.Errorf("setting up the streams: %w", err)
	}
	if err := s.openHome(&e); err != nil {
		return e, fmt.Errorf("setting up the intake of events: %w", err)
	}
	if err := s.startRelays(&e); err != nil {
		return e, fmt.Errorf("setting up access to NATS: %w", err)
	}
	for _, nc := range s.connections {
		err = errors.Join(err, nc.Flush())
	}
	return e, err
}

// rewriteNewStreams calls Rewrite for those that were created since the server started.
func (s *Server) rewriteNewStreams(ctx context.Context, js jetstream.JetStream) (err error) {
	streams := js.ListStreams(ctx)
	for info := range streams.Info() {
		if !info.Created.Before(s.started) {
			err = errors.Join(err, Rewrite(ctx, js, info.Config))
		}
	}
	return errors.Join(err, streams.Err())
}

// Rewrite has the server store the description of a stream that was just created once more.
//
// A crash while a stream is created can leave half a description. The server then ignores the stream,
// and does not replace that half when the stream is created anew. So the stream would be gone at every
// later start, with its messages. An update writes the whole.
func Rewrite(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) error {
	_, err := js.UpdateStream(ctx, config)
	return err
}

// connect returns a connection to the account of a secret, which Stop closes.
func (s *Server) connect(secret string) (*nats.Conn, error) {
	nc, err := nats.Connect("", s.InProcess(), nats.Token(secret), nats.NoEcho(), nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond))
	if err == nil {
		s.connections = append(s.connections, nc)
	}
	return nc, err
}

// openHome makes the writer, and the entrance of the daemon's own account.
func (s *Server) openHome(e *Embedded) error {
	nc, err := s.connect(s.auth.own)
	if err != nil {
		return err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	b := e.Bus
	e.Writer = &Writer{bus: &Bus{nc: nc, js: js, prefix: b.prefix}, marker: s.marker, batchID: time.Now().UnixNano()}
	if _, err := nc.Subscribe(b.prefix.Subject(names.Admin, intakeTask), func(m *nats.Msg) { b.reply(m, nil) }); err != nil {
		return err
	}
	token := access.Token{Right: access.Admin}
	if len(s.opt.Tokens) > 0 { // the admins share the daemon's account, and so cannot be told apart
		token.Name = "tokens.admin"
	}
	home, err := s.connect(s.auth.own)
	s.addEntrance(e, &Entrance{nc: home, secret: s.auth.own, token: token, mayReply: b.mayReply})
	return err
}

func (s *Server) addEntrance(to *Embedded, e *Entrance) {
	e.bus, e.logName, e.throttler = to.Bus, to.prefix.Stream(names.Events), s.throttler
	to.Entrances = append(to.Entrances, e)
}

func (s *Server) startRelays(e *Embedded) error {
	if len(s.auth.relays) == 0 {
		return nil
	}
	inside, err := s.connect(s.auth.own)
	if err != nil {
		return err
	}
	for _, r := range s.auth.relays {
		outside, err := s.connect(r.secret)
		if err == nil {
			err = r.start(inside, outside)
		}
		if err != nil {
			return err
		}
		if r.token.Right >= access.Write {
			s.addEntrance(e, &Entrance{nc: outside, secret: r.secret, token: r.token, mayReply: isInbox})
		}
	}
	for _, kind := range announced {
		_, failure := inside.Subscribe(e.prefix.Subject(kind, ">"), func(m *nats.Msg) {
			for _, r := range s.auth.relays {
				r.announce(m)
			}
		})
		err = errors.Join(err, failure)
	}
	return err
}

// Health returns an error once the server can no longer store messages.
func (s *Server) Health() error {
	if status := s.nats.Healthz(nil); status.Error != "" {
		return fmt.Errorf("the embedded NATS server has failed: %s", status.Error)
	}
	return nil
}

// URL returns the address for clients, once the server listens.
func (s *Server) URL() string {
	scheme, _, _ := strings.Cut(s.nats.ClientURL(), ":")
	return scheme + "://" + s.nats.Addr().String()
}

// InProcess returns the option that connects to the server without a socket, as an admin.
func (s *Server) InProcess() nats.Option {
	return func(o *nats.Options) error {
		o.InProcessServer, o.Token, o.InboxPrefix = s.nats, s.auth.own, ownInbox
		return nil
	}
}

// Stop returns once the server has shut down. Drain its entrances first.
func (s *Server) Stop() {
	s.throttler.release()
	if s.marker != nil {
		s.marker.stop()
	}
	for _, nc := range s.connections {
		_ = nc.FlushTimeout(time.Second) // the last acknowledgements
		nc.Close()
	}
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}
