package service

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/query"
)

// Verb is one kind of query.
type Verb struct {
	Name, Summary  string
	Writes         bool // whether it changes anything
	Request, Reply reflect.Type

	answer func(s *Service, q call, body []byte) (any, error)
	// awaits says that its callers mostly wait for a solve or for their own events, and so want that work to have every thread.
	awaits bool
}

func (v Verb) awaiting() Verb {
	v.awaits = true
	return v
}

func (v Verb) writing() Verb {
	v.Writes = true
	return v
}

// call is what a verb gets beside its request.
type call struct {
	ctx    context.Context //nolint:containedctx // a query lives for one call
	space  string
	budget int // bytes that a page may take
	phrase phrase
}

// effort says how a verb is run.
type effort int

const (
	// A quick verb does a bounded amount of work, and is answered at once.
	quick effort = iota
	// A heavy one may take time in proportion to its space, and so takes turns with that space's others.
	heavy
	// A long one may take an hour, and heeds its context.
	long
)

// Verbs lists all verbs.
var Verbs = []Verb{
	verb("coords", "Where some nodes are", quick, onView((*query.Reader).Coords)),
	verb("list", "A page of all nodes", heavy, onView((*query.Reader).List)),
	verb("edges", "A page of one node's edges", heavy, onView((*query.Reader).Edges)),
	verb("near", "The nodes nearest to a node or a point", heavy, onView((*query.Reader).Near)),
	verb("project", "Where a new node would land", quick, onView((*query.Reader).Project)),
	verb("suggest", "What a node will link to next", heavy, onView((*query.Reader).Suggest)),
	verb("clusters", "The clusters, or the parts of one", heavy, onView((*query.Reader).Clusters)),
	verb("trends", "The arrivals of each cluster over time", heavy, onView((*query.Reader).Trends)),
	verb("status", "Counts, lag, drift and settings", quick, (*Service).status).awaiting(),
	verb("solve", "Ask for a new snapshot", long, (*Service).solve).awaiting().writing(),
	verb("snapshots", "The kept snapshots", heavy, onView((*query.Reader).Snapshots)),
	verb("diff", "What changed between two snapshots", heavy, onView((*query.Reader).Diff)),
	verb("report", "How good the latest snapshot is", long, (*Service).report),
	verb("rejected", "Recently refused events", heavy, (*Service).rejected).awaiting(),
}

type anyRequest[T any] interface {
	*T
	Common() *api.Request
}

func verb[Req, Rep any, P anyRequest[Req]](name, summary string, how effort, answer func(*Service, call, P, *Rep) error) Verb {
	v := Verb{Name: name, Summary: summary, Request: reflect.TypeFor[Req](), Reply: reflect.TypeFor[Rep]()}
	usual := usualWait
	if how == long {
		usual = longestWait
	}
	v.answer = func(s *Service, q call, body []byte) (any, error) {
		request, reply := P(new(Req)), new(Rep)
		if err := Decode(body, request); err != nil {
			return nil, err
		}
		common := *request.Common()
		if common.TimeoutMS > 0 || how == long {
			var cancel context.CancelFunc
			q.ctx, cancel = context.WithTimeout(q.ctx, Patience(common))
			defer cancel()
		}
		err := s.reach(q.ctx, q.space, common.MinSeq, needsVectors(request), patience(common.TimeoutMS, usual))
		if err == nil {
			err = s.encodeAhead(&q, request)
		}
		switch {
		case err != nil:
		case how == heavy:
			err = s.inTurn(q, func() error { return answer(s, q, request, reply) })
		default:
			err = answer(s, q, request, reply)
		}
		if err != nil {
			return nil, Overdue(err, "the answer was not ready in time")
		}
		return reply, nil
	}
	return v
}

// inTurn runs some work once its space has a turn free.
func (s *Service) inTurn(q call, work func() error) error {
	return s.holding(q.ctx, s.gateOf(q.space).turns, func() error {
		pace := s.Pace(q.space)
		pace.Begin()
		defer pace.End()
		return work()
	})
}

// holding runs some work with a token. It returns when ctx ends at the latest; work that
// has begun then goes on, with its token, and its result is dropped.
func (s *Service) holding(ctx context.Context, tokens chan struct{}, work func() error) error {
	select {
	case tokens <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			<-tokens
			done <- err
		}()
		defer s.survive(&err)
		err = work()
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Decode reads a request strictly.
func Decode(body []byte, request any) error {
	if len(bytes.TrimSpace(body)) == 0 {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(request)
	var mismatch *json.UnmarshalTypeError
	switch {
	case errors.As(err, &mismatch) && mismatch.Field != "":
		return api.Errorf(api.BadRequest, "%q cannot be the %.60s", strings.TrimPrefix(mismatch.Field, "Request."), mismatch.Value)
	case mismatch != nil:
		return api.Errorf(api.BadRequest, "the request must be a JSON object")
	case err != nil:
		return api.Errorf(api.BadRequest, "the request is not valid: %.200s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return api.Errorf(api.BadRequest, "the request must be one JSON object")
	}
	return nil
}

// FindVerb returns the verb with a name.
func FindVerb(name string) (*Verb, error) {
	if k := slices.IndexFunc(Verbs, func(v Verb) bool { return v.Name == name }); k >= 0 {
		return &Verbs[k], nil
	}
	var known []string
	for _, v := range Verbs {
		known = append(known, v.Name)
	}
	return nil, api.Errorf(api.BadRequest, "unknown verb %.60q%s", name, spelling.Nearest(name, known))
}
