package stream

import (
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

// ServerOptions describe an embedded NATS server.
type ServerOptions struct {
	Listen string // host:port; port 0 picks a free one
	Dir    string // for JetStream. The server does not lock it, so the caller must.
	Log    zerolog.Logger
}

// Server is a NATS server within this process. It syncs every message to disk
// before it acknowledges it.
type Server struct{ nats *server.Server }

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
	if port == 0 {
		config.Port = server.RANDOM_PORT
	}
	s, err := server.NewServer(config)
	if err != nil {
		return nil, fmt.Errorf("starting NATS: %w", err)
	}
	log := serverLog{opt.Log.With().Str("from", "nats").Logger(), make(chan error, 1)}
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
	return &Server{s}, nil
}

// URL returns the address for clients.
func (s *Server) URL() string { return "nats://" + s.nats.Addr().String() }

// InProcess returns the option that connects to the server without a socket.
func (s *Server) InProcess() nats.Option { return nats.InProcessServer(s.nats) }

// Stop returns once the server has shut down.
func (s *Server) Stop() {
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
