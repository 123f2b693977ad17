package encoder

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/vectors"
)

const (
	// requestTime bounds a request. A batch that takes longer is halved.
	requestTime = time.Minute
	// replyBytes is more than the longest vectors of a whole batch take, however they are indented.
	replyBytes = 64 * api.MaxVector * batchTexts
)

// server makes single requests. It alone knows the key.
type server struct {
	config configs.Encoder
	route  string
	http   *http.Client
}

func newServer(c configs.Encoder) *server {
	route := *c.URL
	route.Path = cmp.Or(strings.TrimSuffix(strings.TrimRight(route.Path, "/"), "/embeddings"), "/v1") + "/embeddings"
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if route.Scheme != "https" { // a proxy would read the key and the texts
		transport.Proxy = nil
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &server{config: c, route: route.String(), http: &http.Client{Transport: transport, CheckRedirect: stay, Timeout: requestTime}}
}

// key reads its file each time, so that a new key needs no restart.
func (s *server) key() (string, error) { return access.Secret(s.config.Key) }

// blame says what may have made a request fail.
type blame int

const (
	// No other texts would have fared better.
	theServer blame = iota
	// Servers answer so for a text or a batch that they do not take. Some that are set up wrongly do for all.
	likelyTheTexts
	// Servers answer so when they have a bad moment. Some do for a text that they do not take.
	maybeTheTexts
)

func blameFor(status int) blame {
	switch status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return likelyTheTexts
	case http.StatusInternalServerError, http.StatusFailedDependency, http.StatusBadGateway, http.StatusGatewayTimeout,
		http.StatusForbidden: // a firewall may forbid a text
		return maybeTheTexts
	}
	return theServer
}

// failure is that of one request. Its text never has the key.
type failure struct {
	text  string
	blame blame
	// busy says that the server has asked for patience, and retryAfter for how long, if it has said so.
	busy       bool
	retryAfter time.Duration
}

func (f *failure) Error() string { return f.text }

// embed returns a vector for each text, all of one length.
func (s *server) embed(ctx context.Context, texts []string) ([][]float32, *failure) {
	key, err := s.key()
	if err != nil {
		return nil, &failure{text: err.Error()}
	}
	found, failed := s.exchange(ctx, key, texts)
	if failed != nil {
		failed.text = quotable(failed.text, key, s.config.URL.RawQuery)
	}
	return found, failed
}

func (s *server) exchange(ctx context.Context, key string, texts []string) ([][]float32, *failure) {
	body, _ := json.Marshal(map[string]any{"model": s.config.Model, "input": texts, "encoding_format": "float"}) // text always encodes
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.route, bytes.NewReader(body))
	if err != nil {
		return nil, unanswered(err)
	}
	request.Header.Set("Content-Type", "application/json")
	if key != "" {
		request.Header.Set("Authorization", "Bearer "+key)
	}
	response, err := s.http.Do(request)
	if err != nil {
		return nil, unanswered(err)
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(io.LimitReader(response.Body, replyBytes)); err != nil {
		return nil, unanswered(err)
	}
	if response.StatusCode != http.StatusOK {
		return nil, declined(response, body)
	}
	found, err := parseReply(body, len(texts))
	if err != nil {
		return nil, &failure{text: "the server's reply is of no use: " + err.Error(), blame: maybeTheTexts}
	}
	return found, nil
}

// unanswered describes a request without a whole reply. Once it has a connection, its texts may have been too much.
func unanswered(err error) *failure {
	if outer, ok := errors.AsType[*url.Error](err); ok {
		err = outer.Err
	}
	f := &failure{text: "the server does not answer: " + err.Error(), blame: maybeTheTexts}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op != "read" && op.Op != "write" {
		f.blame = theServer
	}
	return f
}

// declined describes a reply with a status other than 200.
func declined(response *http.Response, body []byte) *failure {
	status, reason := response.StatusCode, errorText(body)
	if status/100 == 3 {
		reason = "redirects are not followed, so that the key goes nowhere else; give the final address as the url"
	}
	f := &failure{text: strings.TrimSuffix(fmt.Sprintf("the server answers %d %s: %s", status, http.StatusText(status), reason), ": "), blame: blameFor(status)}
	f.busy = status == http.StatusRequestTimeout || status == http.StatusConflict || status == http.StatusTooManyRequests || status >= 500
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(after, 32); err == nil {
		f.retryAfter = time.Duration(min(seconds, longestRetryAfter.Seconds()) * float64(time.Second))
	} else if at, err := http.ParseTime(after); err == nil {
		f.retryAfter = min(time.Until(at), longestRetryAfter)
	}
	if f.retryAfter > 0 { // so the same texts will do later
		f.blame = theServer
	}
	return f
}

// errorText finds the message where any of the usual servers puts it.
func errorText(body []byte) string {
	for _, found := range gjson.GetManyBytes(body, "error.message", "error", "message", "detail") {
		if found.Type == gjson.String {
			return found.Str
		}
	}
	return string(body)
}

// parseReply returns the vectors in the order of the request.
func parseReply(body []byte, count int) ([][]float32, error) {
	var reply struct {
		Data []struct {
			Index     *int       `json:"index"`
			Embedding api.Vector `json:"embedding"`
		} `json:"data"`
	}
	if err := json.Unmarshal(body, &reply); errors.As(err, new(*api.Error)) {
		return nil, err
	} else if err != nil || reply.Data == nil {
		return nil, fmt.Errorf("it has no list of embeddings: %s", errorText(body))
	} else if len(reply.Data) != count {
		return nil, fmt.Errorf("it has %d embeddings for %d texts", len(reply.Data), count)
	}
	found := make([][]float32, count)
	for k, item := range reply.Data {
		switch at, v := *cmp.Or(item.Index, &k), item.Embedding; {
		case at < 0 || at >= count || found[at] != nil:
			return nil, fmt.Errorf("the index %d is repeated or out of range", at)
		case v == nil || vectors.IsZero(v):
			return nil, errors.New("an embedding is missing or all zeros")
		case len(v) != len(reply.Data[0].Embedding):
			return nil, errors.New("its embeddings differ in length")
		default:
			found[at] = v
		}
	}
	return found, nil
}
