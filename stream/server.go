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
	"github.com/embedd/embedd/internal/base/wait"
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
	// Stored is told of each message of events that a client has put in the log, unless it was joined with others.
	Stored func(token access.Token, space string, seq uint64, data []byte)
	// CountEvents returns how many events a small message has, or 0 if it must not be joined with others.
	// Open needs both.
	CountEvents func(space string, data []byte) int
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
	guard       *logGuard // nil for none
	intake      *intake   // nil until Open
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
	s := &Server{opt: opt, fatal: make(chan error, 1), auth: &authenticator{tokens: opt.Tokens, own: rand.Text(), relays: map[string]*relay{}}}
	if len(opt.Tokens) > 0 {
		config.CustomClientAuthentication = s.auth
	}
	if config.TLSConfig = opt.TLS; opt.TLS != nil {
		config.TLSTimeout = 10
	}
	// The daemon watches the disk. The server's own limit is a share of what was free at its start.
	config.JetStreamMaxStore, config.JetStreamMaxMemory = 1<<60, 1<<30
	// A source's stream has no intake before it, so its own queue must outlast a burst of plain publishes.
	config.StreamMaxBufferedSize, config.StreamMaxBufferedMsgs = backlogBytes, 2_000_000
	if port == 0 {
		config.Port = server.RANDOM_PORT
	}
	if err := removeHalfMade(opt.Dir); err != nil {
		return nil, fmt.Errorf("starting NATS: %w", err)
	}
	if opt.GuardLog {
		s.guard = newLogGuard(opt)
	}
	if s.nats, err = server.NewServer(config); err != nil {
		return nil, fmt.Errorf("starting NATS: %w", err)
	}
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
	if s.guard == nil {
		return nil
	}
	nc, err := nats.Connect("", s.InProcess())
	if err != nil {
		return err
	}
	return s.guard.start(nc, s.opt.AcceptLoss)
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

// Open is the package's Open for the server's own deployment, whose log it puts behind an intake.
// Call it before Listen, so that no client publishes while nothing listens.
func (s *Server) Open(ctx context.Context, nc *nats.Conn, opt Options) (*Bus, error) {
	b, err := open(ctx, nc, opt, true)
	if err != nil {
		return nil, err
	}
	if err := s.openIntake(b); err != nil {
		return nil, fmt.Errorf("setting up the intake of events: %w", err)
	}
	if err := s.startRelays(); err != nil {
		return nil, fmt.Errorf("setting up access to NATS: %w", err)
	}
	now, err := b.closing(ctx)
	if err != nil {
		return nil, err
	}
	b.intake = s.intake
	b.intake.setClosed(now)
	b.intake.start()
	for _, nc := range s.connections {
		err = errors.Join(err, nc.Flush())
	}
	return b, err
}

// connect returns a connection to the account of a secret, which Stop closes.
func (s *Server) connect(secret string) (*nats.Conn, error) {
	nc, err := nats.Connect("", s.InProcess(), nats.Token(secret), nats.NoEcho(), nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond))
	if err == nil {
		s.connections = append(s.connections, nc)
	}
	return nc, err
}

func (s *Server) openIntake(b *Bus) error {
	s.intake = &intake{
		prefix: b.prefix, logName: b.prefix.Stream(names.Events), stored: s.opt.Stored, countEvents: s.opt.CountEvents,
		dropped: b.dropped, brakes: newBrakes(s.nats), backlog: backlog{queues: map[string]*spaceQueue{}, arrived: wait.NewSignal()},
	}
	nc, err := s.connect(s.auth.own)
	if err != nil {
		return err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	s.intake.log = &Bus{nc: nc, js: js, prefix: b.prefix}
	if _, err := nc.Subscribe(b.prefix.Subject(names.Admin, intakeTask), func(m *nats.Msg) { b.reply(m, nil) }); err != nil {
		return err
	}
	home := &entrance{secret: s.auth.own, token: access.Token{Right: access.Admin}, mayReply: b.mayReply}
	if len(s.opt.Tokens) > 0 { // the admins share the daemon's account, and so cannot be told apart
		home.token.Name = "tokens.admin"
	}
	if home.nc, err = s.connect(s.auth.own); err != nil {
		return err
	}
	return s.intake.listen(home)
}

func (s *Server) startRelays() error {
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
		if err == nil && r.token.Right >= access.Write {
			err = s.intake.listen(&entrance{nc: outside, secret: r.secret, token: r.token, mayReply: isInbox})
		}
		if err != nil {
			return err
		}
	}
	for _, kind := range announced {
		_, failure := inside.Subscribe(s.intake.prefix.Subject(kind, ">"), func(m *nats.Msg) {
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

// Stop stores the events that have arrived, and returns once the server has shut down.
func (s *Server) Stop() {
	if s.intake != nil {
		s.intake.finish()
	}
	if s.guard != nil {
		s.guard.close()
	}
	for _, nc := range s.connections {
		_ = nc.FlushTimeout(time.Second) // the last acknowledgements
		nc.Close()
	}
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}
