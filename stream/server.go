package stream

import (
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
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
	// Writable are further subjects that a token with the right to write may publish to.
	Writable []string
	// GuardLog makes StartServer fail with ErrBrokenLog if that deployment's event log has lost its
	// end, at every start until one with AcceptLoss.
	GuardLog, AcceptLoss bool
}

// Server is a NATS server within this process. It syncs every message to disk
// before it acknowledges it.
type Server struct {
	nats  *server.Server
	door  *doorman
	relay []*nats.Conn
	guard *logGuard // nil for none
}

// ownInbox starts the inboxes of this process, which guests cannot listen to.
const ownInbox = "_EMBEDD"

// StartServer returns once the server takes connections.
func StartServer(opt ServerOptions) (*Server, error) {
	host, portText, err := net.SplitHostPort(opt.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("the NATS address %q is not host:port", opt.Listen)
	}
	config := &server.Options{
		ServerName: "embedd", Host: host, Port: int(port), NoSigs: true, MaxPayload: 8 << 20,
		JetStream: true, StoreDir: opt.Dir, SyncAlways: true, DisableJetStreamBanner: true,
	}
	door := &doorman{tokens: opt.Tokens, prefix: names.Prefix(opt.Prefix), writable: widest(opt.Writable), own: rand.Text(), guest: rand.Text()}
	if len(opt.Tokens) > 0 {
		config.CustomClientAuthentication = door
	}
	if config.TLSConfig = opt.TLS; opt.TLS != nil {
		config.TLSTimeout = 10
	}
	// The daemon watches the disk. The server's own limit is a share of what was free at its start.
	config.JetStreamMaxStore, config.JetStreamMaxMemory = 1<<60, 1<<30
	if port == 0 {
		config.Port = server.RANDOM_PORT
	}
	if err := removeHalfMade(opt.Dir); err != nil {
		return nil, fmt.Errorf("starting NATS: %w", err)
	}
	var guard *logGuard
	if opt.GuardLog {
		guard = newLogGuard(opt)
	}
	s, err := server.NewServer(config)
	if err != nil {
		return nil, fmt.Errorf("starting NATS: %w", err)
	}
	log := serverLog{log: opt.Log.With().Str("from", "nats").Logger(), fatal: make(chan error, 1)}
	s.SetLoggerV2(log, false, false, false)
	s.Start()
	for !s.ReadyForConnections(50 * time.Millisecond) {
		select {
		case err := <-log.fatal:
			s.Shutdown()
			return nil, fmt.Errorf("starting NATS on %s: %w", opt.Listen, err)
		default:
		}
	}
	started := &Server{nats: s, door: door, guard: guard}
	if len(opt.Tokens) > 0 {
		if started.relay, err = door.open(s); err != nil {
			started.Stop()
			return nil, fmt.Errorf("setting up access to NATS: %w", err)
		}
	}
	if guard != nil {
		nc, err := nats.Connect("", started.InProcess())
		if err == nil {
			err = guard.start(nc, opt.AcceptLoss)
		}
		if err != nil {
			started.Stop()
			return nil, err
		}
	}
	return started, nil
}

// Health returns an error once the server can no longer store messages.
func (s *Server) Health() error {
	if status := s.nats.Healthz(nil); status.Error != "" {
		return fmt.Errorf("the embedded NATS server has failed: %s", status.Error)
	}
	return nil
}

// URL returns the address for clients.
func (s *Server) URL() string {
	scheme, _, _ := strings.Cut(s.nats.ClientURL(), ":")
	return scheme + "://" + s.nats.Addr().String()
}

// InProcess returns the option that connects to the server without a socket, as an admin.
func (s *Server) InProcess() nats.Option {
	return func(o *nats.Options) error {
		o.InProcessServer, o.Token, o.InboxPrefix = s.nats, s.door.own, ownInbox
		return nil
	}
}

// Stop returns once the server has shut down.
func (s *Server) Stop() {
	if s.guard != nil {
		s.guard.close()
	}
	for _, nc := range s.relay {
		nc.Close()
	}
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}

type serverLog struct {
	log   zerolog.Logger
	fatal chan error
}

func (l serverLog) Noticef(format string, args ...any) { l.log.Debug().Msgf(format, args...) }
func (l serverLog) Warnf(format string, args ...any)   { l.log.Warn().Msgf(format, args...) }
func (l serverLog) Errorf(format string, args ...any)  { l.log.Error().Msgf(format, args...) }
func (l serverLog) Debugf(format string, args ...any)  { l.log.Trace().Msgf(format, args...) }
func (l serverLog) Tracef(format string, args ...any)  { l.log.Trace().Msgf(format, args...) }

func (l serverLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
		l.Errorf(format, args...)
	}
}
