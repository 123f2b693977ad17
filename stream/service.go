package stream

import (
	"bytes"
	"context"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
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
						asker := access.Token{Spaces: nats.Header(request.Headers()).Values(spacesHeader)}
						b.answer(access.With(ctx, asker), handler, rest, request.Reply(), request.Data())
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
		text := replyBuffer{limit: limit}
		defer text.release()
		err = jsonout.Stream(&text, value, false)
		reply.Data = bytes.TrimSuffix(text.data, []byte("\n"))
	}
	if err != nil {
		reply = failureReply(inbox, err)
	}
	_ = b.nc.PublishMsg(reply) // without a connection there is nobody to tell
}

// failureReply returns the answer to a query that has failed.
func failureReply(inbox string, err error) *nats.Msg {
	failure := api.AsError(err)
	data, _ := jsonout.Marshal(api.Failure{Error: failure}) // two strings always encode
	return &nats.Msg{Subject: inbox, Data: data, Header: nats.Header{
		micro.ErrorHeader:     {strings.Join(strings.Fields(failure.Message), " ")},
		micro.ErrorCodeHeader: {strconv.Itoa(failure.Code.Status())},
	}}
}

// retryWindow is the Handler that tells producers the log's retry window, in milliseconds.
func (b *Bus) retryWindow(ctx context.Context, _, _ string, _ []byte, _ int) (any, error) {
	state, err := b.Log(ctx)
	return state.RetryWindow.Milliseconds(), err
}

// largeReply is the size from which a reply needs one of largeReplies while it is in memory.
const largeReply = 256 << 10

// largeReplies bounds the memory of the replies that this process is encoding.
var largeReplies = make(chan struct{}, 2)

// replyBuffer holds the text of a reply, up to a limit.
type replyBuffer struct {
	data  []byte
	limit int
	large bool
}

func (b *replyBuffer) Write(data []byte) (int, error) {
	size := len(b.data) + len(data)
	if size > b.limit {
		return 0, api.Errorf(api.TooLarge, "the reply has more than the %d bytes that NATS takes; ask for less, or use HTTP", b.limit)
	}
	if size > largeReply && !b.large {
		largeReplies <- struct{}{}
		b.large = true
	}
	b.data = append(b.data, data...)
	return len(data), nil
}

func (b *replyBuffer) release() {
	if b.large {
		<-largeReplies
	}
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
