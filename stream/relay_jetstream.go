package stream

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

// A token may read announcements, refusals and the snapshots' files through JetStream. A request is
// checked as the server's own type and passed on as that, so the server sees just what was checked.

const (
	// ownerKey is the metadata of a consumer that a private token has made.
	ownerKey = "embedd.owner"
	// downloadTime is how long a limited token may read an object after it has asked for its description.
	downloadTime = time.Hour
)

// readable lists the streams that a token may read.
func (r *relay) readable() []string {
	return []string{r.prefix.Stream(names.Snapshots), r.prefix.Stream(names.Rejected), "OBJ_" + r.prefix.Bucket()}
}

// jetStreamCalls has what the relay does for each subject after "$JS.", where @ is a readable stream.
var jetStreamCalls = map[string]func(*relay, *nats.Msg) error{
	"API.INFO":                  (*relay).call,
	"API.STREAM.NAMES":          (*relay).listStreams,
	"API.STREAM.INFO.@":         (*relay).describeStream,
	"API.STREAM.MSG.GET.@":      (*relay).getMessage,
	"API.DIRECT.GET.@":          (*relay).getMessage,
	"API.DIRECT.GET.@.>":        (*relay).getMessage,
	"API.CONSUMER.CREATE.@":     (*relay).createConsumer,
	"API.CONSUMER.CREATE.@.>":   (*relay).createConsumer,
	"API.CONSUMER.INFO.@.*":     (*relay).describeConsumer,
	"API.CONSUMER.DELETE.@.*":   (*relay).useConsumer,
	"API.CONSUMER.MSG.NEXT.@.*": (*relay).useConsumer,
	"FC.@.>":                    (*relay).useConsumer,
	"ACK.@.>":                   (*relay).useConsumer,
}

func (r *relay) jetStreamSubjects() (subjects []string) {
	for pattern := range jetStreamCalls {
		for _, stream := range r.readable() {
			subjects = append(subjects, "$JS."+strings.Replace(pattern, "@", stream, 1))
		}
	}
	return widest(subjects)
}

func (r *relay) passToJetStream(m *nats.Msg) {
	stream, _ := r.splitAtStream(m.Subject)
	for pattern, call := range jetStreamCalls {
		if !server.SubjectMatchesFilter(m.Subject, "$JS."+strings.Replace(pattern, "@", stream, 1)) {
			continue
		}
		if err := call(r, m); err != nil {
			refusal, isServers := errors.AsType[*server.ApiError](err)
			if !isServers {
				refusal = &server.ApiError{Code: http.StatusForbidden, Description: err.Error()}
			}
			_ = r.answer(m, server.ApiResponse{Error: refusal}) // an error always encodes
		}
		return
	}
}

// splitAtStream returns the readable stream that a subject names, and what follows that.
func (r *relay) splitAtStream(subject string) (stream, rest string) {
	words, readable := strings.Split(subject, "."), r.readable()
	at := slices.IndexFunc(words, func(word string) bool { return slices.Contains(readable, word) })
	if at < 0 {
		return "@", ""
	}
	return words[at], strings.Join(words[at+1:], ".")
}

// call passes on a request as it is. A stream or a consumer answers by the token's route, with any
// number of messages. The rest is answered from the system's account, which no route leads out of.
func (r *relay) call(m *nats.Msg) error {
	if !strings.HasPrefix(m.Subject, "$JS.API.") || strings.HasPrefix(m.Subject, "$JS.API.DIRECT.") || strings.HasPrefix(m.Subject, "$JS.API.CONSUMER.MSG.NEXT.") {
		r.pass(m)
		return nil
	}
	data, err := r.request(m.Subject, m.Data)
	if err == nil {
		r.respond(&nats.Msg{Subject: m.Reply, Data: data})
	}
	return err
}

func (r *relay) request(subject string, body []byte) ([]byte, error) {
	m, err := r.inside.Request(subject, body, 10*time.Second)
	if err != nil {
		return nil, &server.ApiError{Code: http.StatusServiceUnavailable, Description: err.Error()}
	}
	return m.Data, nil
}

// ask makes a call of the relay's own. A nil request is an empty one.
func (r *relay) ask(subject string, request any, reply interface{ ToError() error }) (err error) {
	var body []byte
	if request != nil {
		if body, err = json.Marshal(request); err != nil {
			return err
		}
	}
	data, err := r.request(subject, body)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, reply); err != nil {
		return err
	}
	return reply.ToError()
}

func (r *relay) answer(m *nats.Msg, reply any) error {
	data, err := json.Marshal(reply)
	if err == nil {
		r.respond(&nats.Msg{Subject: m.Reply, Data: data})
	}
	return err
}

// listStreams leaves out those that the token cannot read, since their names are the sources'.
func (r *relay) listStreams(m *nats.Msg) error {
	var request server.JSApiStreamNamesRequest
	var reply server.JSApiStreamNamesResponse
	if len(m.Data) > 0 {
		if err := json.Unmarshal(m.Data, &request); err != nil {
			return err
		}
	}
	if err := r.ask(m.Subject, server.JSApiStreamNamesRequest{Subject: request.Subject}, &reply); err != nil {
		return err
	}
	reply.Streams = slices.DeleteFunc(reply.Streams, func(name string) bool { return !slices.Contains(r.readable(), name) })
	reply.Total = len(reply.Streams)
	return r.answer(m, reply)
}

// describeStream gives a limited token nothing of a stream's subjects, which name spaces.
func (r *relay) describeStream(m *nats.Msg) error {
	if !r.token.Limited() {
		return r.call(m)
	}
	var reply server.JSApiStreamInfoResponse
	if err := r.ask(m.Subject, nil, &reply); err != nil {
		return err
	}
	reply.State.NumSubjects = 0
	return r.answer(m, reply)
}

// getMessage has a limited token name a subject, and not only a position.
func (r *relay) getMessage(m *nats.Msg) error {
	if !r.token.Limited() {
		return r.call(m)
	}
	var request server.JSApiMsgGetRequest
	stream, subject := r.splitAtStream(m.Subject)
	if subject != "" {
		request.LastFor, m.Data = subject, nil
	} else if err := json.Unmarshal(m.Data, &request); err != nil {
		return err
	}
	if request.LastFor != "" {
		request = server.JSApiMsgGetRequest{LastFor: request.LastFor}
	} else {
		request = server.JSApiMsgGetRequest{Seq: request.Seq, NextFor: request.NextFor}
	}
	if err := r.checkSubjects(request.LastFor + request.NextFor); err != nil {
		return err
	}
	r.allowChunks(stream, request.LastFor)
	if subject == "" {
		m.Data, _ = json.Marshal(request) // text and a number always encode
	}
	return r.call(m)
}

// allowChunks lets the token read the object that a subject describes, if it is such a one. The
// subject of an object's chunks does not tell its space.
func (r *relay) allowChunks(stream, subject string) {
	var reply server.JSApiMsgGetResponse
	var info jetstream.ObjectInfo
	if !strings.HasPrefix(subject, r.objectSubject("M.")) ||
		r.ask(fmt.Sprintf(server.JSApiMsgGetT, stream), server.JSApiMsgGetRequest{LastFor: subject}, &reply) != nil ||
		json.Unmarshal(reply.Message.Data, &info) != nil {
		return // the request itself will say what is wrong
	}
	r.chunks.put(r.objectSubject("C."+info.NUID), true)
}

func (r *relay) objectSubject(rest string) string { return "$O." + r.prefix.Bucket() + "." + rest }

// checkSubjects returns an error unless the token may read all that a stream has on some subjects.
func (r *relay) checkSubjects(subjects ...string) error {
	if !r.token.Limited() {
		return nil
	}
	for _, subject := range subjects {
		_, space := r.prefix.Split(subject)
		if encoded, describesObject := strings.CutPrefix(subject, r.objectSubject("M.")); describesObject {
			name, _ := base64.URLEncoding.DecodeString(encoded) // what is left of a bad one names no space
			space, _, _ = strings.Cut(string(name), "/")
		}
		_, ownChunks := r.chunks.get(subject)
		if ownSpace := r.token.Covers(space) && server.IsValidLiteralSubject(subject); !ownSpace && !ownChunks {
			return fmt.Errorf("the token %q covers only some spaces, so it must name the subject or the object of one of those", r.token.Name)
		}
	}
	return nil
}

// owner is what the token's consumers have under ownerKey.
func (r *relay) owner() string {
	if r.token.Private {
		return r.token.Name
	}
	return ""
}

// filtersOf returns the subjects that a consumer reads, where "" is all.
func filtersOf(config *server.ConsumerConfig) []string {
	if len(config.FilterSubjects) > 0 && config.FilterSubject == "" {
		return config.FilterSubjects
	}
	return append([]string{config.FilterSubject}, config.FilterSubjects...)
}

// ownConsumer returns the description of a consumer, if the token may use it.
func (r *relay) ownConsumer(stream, name string) (reply server.JSApiConsumerInfoResponse, err error) {
	if err := r.ask(fmt.Sprintf(server.JSApiConsumerInfoT, stream, name), nil, &reply); err != nil {
		return reply, err
	}
	if reply.Config.Metadata[ownerKey] != r.owner() {
		return reply, fmt.Errorf("the consumer %q belongs to another token; choose another name", name)
	}
	return reply, r.checkSubjects(filtersOf(reply.Config)...)
}

func (r *relay) createConsumer(m *nats.Msg) error {
	var request server.CreateConsumerRequest
	if err := json.Unmarshal(m.Data, &request); err != nil {
		return err
	}
	config := &request.Config
	if err := r.checkSubjects(filtersOf(config)...); err != nil {
		return err
	}
	stream, rest := r.splitAtStream(m.Subject)
	inSubject, _, _ := strings.Cut(rest, ".")
	for _, name := range slices.Compact([]string{inSubject, config.Name, config.Durable}) {
		if name == "" {
			continue
		}
		if _, err := r.ownConsumer(stream, name); err != nil && !server.IsNatsErr(err, server.JSConsumerNotFoundErr) {
			return err
		}
	}
	if config.DeliverSubject != "" {
		if !isInbox(config.DeliverSubject) {
			return errors.New("this token's consumers may deliver only to _INBOX.>")
		}
		config.DeliverSubject = r.route + config.DeliverSubject
	}
	if config.Metadata == nil {
		config.Metadata = map[string]string{}
	}
	config.Metadata[ownerKey] = r.owner()
	var reply server.JSApiConsumerCreateResponse
	if err := r.ask(m.Subject, request, &reply); err != nil {
		return err
	}
	reply.Config.DeliverSubject = strings.TrimPrefix(reply.Config.DeliverSubject, r.route)
	return r.answer(m, reply)
}

func (r *relay) describeConsumer(m *nats.Msg) error {
	reply, err := r.ownConsumer(r.splitAtStream(m.Subject))
	if err != nil {
		return err
	}
	reply.Config.DeliverSubject = strings.TrimPrefix(reply.Config.DeliverSubject, r.route)
	return r.answer(m, reply)
}

// useConsumer passes on a message whose subject names a consumer after its stream.
func (r *relay) useConsumer(m *nats.Msg) error {
	stream, rest := r.splitAtStream(m.Subject)
	name, _, _ := strings.Cut(rest, ".")
	if _, err := r.ownConsumer(stream, name); err != nil {
		return err
	}
	return r.call(m)
}
