package engine

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/space"
)

const (
	// usualWait and longestWait bound how long a query waits.
	usualWait   = 10 * time.Second
	longestWait = time.Hour
)

// Verb is one kind of query.
type Verb struct {
	Name, Summary  string
	Writes         bool // whether it changes anything
	Request, Reply reflect.Type

	answer func(e *Engine, q query, body []byte) (any, error)
}

// query is what a verb gets beside its request.
type query struct {
	ctx    context.Context //nolint:containedctx // a query lives for one call
	space  string
	budget int // bytes that a page may take
}

// Verbs lists all verbs.
var Verbs = []Verb{
	verb("coords", "Where some nodes are", (*Engine).coords),
	verb("list", "A page of all nodes", (*Engine).list),
	verb("edges", "A page of one node's edges", (*Engine).edges),
	verb("near", "The nodes nearest to a node or a point", (*Engine).near),
	verb("project", "Where a new node would land", (*Engine).project),
	verb("status", "Counts, lag, drift and settings", (*Engine).status),
	verb("solve", "Ask for a new snapshot", (*Engine).solve),
	verb("snapshots", "The kept snapshots", (*Engine).listSnapshots),
	verb("diff", "What changed between two snapshots", (*Engine).diff),
	verb("report", "How good the latest snapshot is", (*Engine).judge),
	verb("rejected", "Recently refused events", (*Engine).rejected),
}

type anyRequest[T any] interface {
	*T
	Common() *api.Request
}

func verb[Req, Rep any, P anyRequest[Req]](name, summary string, answer func(*Engine, query, P, *Rep) error) Verb {
	v := Verb{Name: name, Summary: summary, Writes: name == "solve", Request: reflect.TypeFor[Req](), Reply: reflect.TypeFor[Rep]()}
	slow := v.Writes || name == "report"
	v.answer = func(e *Engine, q query, body []byte) (any, error) {
		request, reply := P(new(Req)), new(Rep)
		if err := Decode(body, request); err != nil {
			return nil, err
		}
		if common := request.Common(); common.MinSeq > e.applied.load() || slow {
			var cancel context.CancelFunc
			q.ctx, cancel = context.WithTimeout(q.ctx, patience(common.TimeoutMS, slow))
			defer cancel()
			if err := e.Await(q.ctx, common.MinSeq); err != nil {
				return nil, err
			}
		}
		if slow { // these take their turns elsewhere
			return reply, answer(e, q, request, reply)
		}
		return reply, e.gate.answer(q.ctx, func() error { return answer(e, q, request, reply) })
	}
	return v
}

func patience(milliseconds int64, solves bool) time.Duration {
	switch {
	case milliseconds > 0:
		return time.Duration(min(milliseconds, longestWait.Milliseconds())) * time.Millisecond
	case solves:
		return longestWait
	}
	return usualWait
}

// Reach waits for a request's MinSeq, as long as the request allows.
func (e *Engine) Reach(ctx context.Context, req api.Request) error {
	ctx, cancel := context.WithTimeout(ctx, patience(req.TimeoutMS, false))
	defer cancel()
	return e.Await(ctx, req.MinSeq)
}

// Await returns once the log is applied up to seq.
func (e *Engine) Await(ctx context.Context, seq uint64) error {
	err := e.applied.await(ctx, seq)
	if errors.Is(err, context.DeadlineExceeded) {
		return api.Errorf(api.Timeout, "the log is applied up to %d, and did not reach %d in time", e.applied.load(), seq)
	}
	if err != nil {
		return errStopping
	}
	return nil
}

var errStopping = api.Errorf(api.Unavailable, "the daemon is stopping")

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

// Query answers a request in JSON. It is a stream.Handler.
func (e *Engine) Query(ctx context.Context, space, verb string, body []byte, budget int) (reply any, err error) {
	leave, err := e.gate.enter(body)
	if err != nil {
		e.metrics.failures.WithLabelValues(string(api.Overloaded)).Inc()
		return nil, err
	}
	defer leave()
	defer func() {
		if cause := recover(); cause != nil {
			e.log.Error().Str("verb", verb).Bytes("stack", debug.Stack()).Msg("a query panicked")
			err = fmt.Errorf("a bug in embedd: %v", cause)
		}
		if err != nil {
			e.metrics.failures.WithLabelValues(string(api.AsError(err).Code)).Inc()
		}
	}()
	v, err := FindVerb(verb)
	if err = cmp.Or(api.CheckSpace(space), err); err != nil {
		return nil, err
	}
	if verb != "status" && !v.Writes { // those who only wait for a solve want it to have every thread
		e.demand.used.note()
	}
	defer prometheus.NewTimer(e.metrics.queries.WithLabelValues(v.Name)).ObserveDuration()
	return v.answer(e, query{ctx, space, budget}, body)
}

func unknownSpace(name string) error {
	return api.Errorf(api.UnknownSpace, "there is no space %q; its first event creates it", name)
}

// read runs f on a space that cannot change meanwhile, and says in the reply
// which state that is. v is the kept version that f reads, or nil.
func (e *Engine) read(name string, reply *api.Reply, v *space.Version, f func(*entry) error) error {
	en := e.entry(name)
	if en == nil {
		return unknownSpace(name)
	}
	en.RLock()
	defer en.RUnlock()
	switch {
	case en.Space == nil:
		return errStopping
	case !en.Exists():
		return unknownSpace(name)
	}
	*reply = api.Reply{Space: name, Version: en.Version(), Seq: e.applied.load()}
	if v != nil {
		if err := en.Keeps(v.Number); err != nil {
			return err
		}
		reply.Version = v.Number
	}
	return f(en)
}
