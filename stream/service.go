package stream

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/base/names"
)

// Handler answers one query with a value to encode. Where it can choose, it
// keeps that within budget bytes.
type Handler func(ctx context.Context, space, verb string, body []byte, budget int) (any, error)

// Service answers queries over NATS, each on a goroutine of its own. The handler
// must bound how many it works on.
type Service struct {
	service micro.Service

	mu      sync.Mutex
	stopped bool
	running sync.WaitGroup
}

// Serve starts a service. Queries end with ctx.
func (b *Bus) Serve(ctx context.Context, handler Handler) (*Service, error) {
	s := new(Service)
	var err error
	s.service, err = micro.AddService(b.nc, micro.Config{
		Name: b.prefix.Flat(), Version: "1.0.0", Description: "Coordinates on a live map of a changing graph",
		Endpoint: &micro.EndpointConfig{
			Subject: b.prefix.Subject(names.Query, ">"),
			Handler: micro.HandlerFunc(func(request micro.Request) {
				s.mu.Lock()
				defer s.mu.Unlock()
				if !s.stopped && b.mayReply(request.Reply()) {
					s.running.Go(func() {
						_, rest := b.prefix.Split(request.Subject())
						b.answer(ctx, handler, rest, request.Reply(), request.Data())
					})
				}
			}),
		},
	})
	if err != nil {
		return nil, err
	}
	_ = b.nc.FlushTimeout(time.Second) // without a connection, it subscribes when that is back
	return s, nil
}

// answer takes a subject that is <space>.<verb>. It publishes the reply itself: micro expects
// one before its handler returns.
func (b *Bus) answer(ctx context.Context, handler Handler, subject, inbox string, body []byte) {
	space, verb, _ := strings.Cut(subject, ".")
	if subject == names.RetryWindow {
		handler = b.retryWindow
	}
	limit := b.MaxPayload()
	reply := &nats.Msg{Subject: inbox}
	value, err := handler(ctx, space, verb, body, limit-1024)
	if err == nil {
		reply.Data, err = encodeReply(value, limit)
	}
	if err != nil {
		failure := api.AsError(err)
		reply.Data, _ = jsonout.Marshal(api.Failure{Error: failure}) // two strings always encode
		reply.Header = nats.Header{
			micro.ErrorHeader:     {strings.Join(strings.Fields(failure.Message), " ")},
			micro.ErrorCodeHeader: {strconv.Itoa(failure.Code.Status())},
		}
	}
	_ = b.nc.PublishMsg(reply) // without a connection there is nobody to tell
}

// retryWindow is the Handler that tells producers the log's retry window, in milliseconds.
func (b *Bus) retryWindow(ctx context.Context, _, _ string, _ []byte, _ int) (any, error) {
	state, err := b.Log(ctx)
	return state.RetryWindow.Milliseconds(), err
}

// encodeReply keeps no more than limit bytes of a reply that is too large.
func encodeReply(value any, limit int) ([]byte, error) {
	text := cappedBuffer{limit: limit + len("\n")}
	if err := jsonout.Stream(&text, value, false); err != nil {
		return nil, err
	}
	if text.size > text.limit {
		return nil, api.Errorf(api.TooLarge, "the reply has %d bytes, and NATS takes %d; ask for less, or use HTTP", text.size, limit)
	}
	return text.data[:text.size-len("\n")], nil
}

// cappedBuffer counts what is written, and keeps it only while that is within a limit.
type cappedBuffer struct {
	data        []byte
	size, limit int
}

func (b *cappedBuffer) Write(data []byte) (int, error) {
	b.size += len(data)
	if b.size > b.limit {
		b.data = nil
	} else {
		b.data = append(b.data, data...)
	}
	return len(data), nil
}

// Stop takes no more queries, and returns once those under way are answered.
func (s *Service) Stop() error {
	err := s.service.Stop()
	s.mu.Lock()
	s.stopped = true
	s.mu.Unlock()
	s.running.Wait()
	return err
}
