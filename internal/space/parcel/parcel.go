// Package parcel is the form in which a source's events enter the log.
//
// A parcel has the events of a run of the source's messages, and says where in their stream that run
// starts and ends. A space takes it only if it has come exactly to that start. So each message counts
// once, however often and by whichever leader it is sent. A parcel is lines of text:
//
//	embedd-parcel-1 {"source":"orders","from":{…},"to":{…},"messages":2}
//	@17 1767225600000000 shop.orders.eu
//	{"op":"edge","source":"ada","target":"tea"}
//	@18 1767225600100000 shop.orders.us
//	!{"error":{"code":"bad_request","message":"the path \"sku\" is missing"}}
//
// A line with @ has a message's position, time and subject. Its events follow, or a line with ! that
// says why it gave none.
package parcel

import (
	"bytes"
	"encoding/json"
	"maps"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

const magic = "embedd-parcel-1 "

// Position is a place in a user's stream. The zero value is before any.
type Position struct {
	Stream string `json:"stream,omitempty"`
	Seq    uint64 `json:"seq,omitempty"`
	// Time is that of the latest message up to Seq, in Unix nanoseconds. It tells the stream from
	// another of the same name.
	Time int64 `json:"time,omitempty"`
	// Rewound says that Time is from a stream that this one has replaced. Messages up to then are
	// passed over, since they may have counted there.
	Rewound bool `json:"rewound,omitempty"`
}

// Memory is what the reader of a stream must know beside its position. A space only keeps it.
type Memory struct {
	// History is where the stream ended when the source first met it. Holes counts the messages up to
	// there that were gone by then, and so are no loss, and that the source has yet to pass.
	History uint64 `json:"history,omitempty"`
	Holes   uint64 `json:"holes,omitempty"`
	// Mirrors names the stream whose positions this one shares, if any.
	Mirrors string `json:"mirrors,omitempty"`
	// Copied has the last position that was read of each stream that this one sources. A key is such a
	// stream's name, filter and destination, with spaces between.
	Copied map[string]uint64 `json:"copied,omitempty"`
	// Counted has, by name, how far streams had counted when the source changed to this one.
	Counted map[string]uint64 `json:"counted,omitempty"`
}

// Clone returns a copy that may be changed.
func (m Memory) Clone() Memory {
	m.Copied, m.Counted = maps.Clone(m.Copied), maps.Clone(m.Counted)
	return m
}

// Header describes a parcel.
type Header struct {
	Source   string   `json:"source"`
	From     Position `json:"from"`
	To       Position `json:"to"`
	Memory   Memory   `json:"memory,omitzero"` // as of To
	Messages uint64   `json:"messages,omitempty"`
	Loss     Loss     `json:"loss,omitzero"`
}

// Loss describes messages that were gone before they could be read. The zero value is none.
type Loss struct {
	Text    string `json:"text"`
	Subject string `json:"subject"`
	First   uint64 `json:"first"`
	Count   uint64 `json:"count,omitempty"` // at most; 0 if that is not known
}

// unfit is a line about a message that gave no events.
type unfit struct {
	Error *api.Error `json:"error"`
}

// AppendMessage adds the line that the events of a message must follow.
func AppendMessage(body []byte, seq uint64, stored time.Time, subject string) []byte {
	body = strconv.AppendUint(append(body, '@'), seq, 10)
	body = strconv.AppendInt(append(body, ' '), stored.UnixMicro(), 10)
	return append(append(append(body, ' '), subject...), '\n')
}

// AppendUnfit adds, in the place of its events, why a message gave none. The message itself stays out of
// the log: it has fields that the mapping leaves out, and any reader of the space sees its refusals.
func AppendUnfit(body []byte, cause error) []byte {
	line, _ := json.Marshal(unfit{Error: api.AsError(cause)}) // text always encodes
	return append(append(append(body, '!'), line...), '\n')
}

// Seal returns the message for the log.
func (h Header) Seal(body []byte) []byte {
	line, _ := json.Marshal(h) // it has only text and whole numbers
	return bytes.Join([][]byte{append([]byte(magic), line...), body}, []byte("\n"))
}

// Is reports whether a message of the log is a parcel.
func Is(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

var errDamaged = api.Errorf(api.BadRequest, "the message looks like one that the daemon makes for a source, but is none")

// Open returns a parcel's header, and appends its events to dst. They point into data, which must
// never change again.
func Open(dst []event.Raw, data []byte) (h Header, events []event.Raw, err error) {
	first, body, _ := strings.Cut(unsafe.String(unsafe.SliceData(data), len(data))[len(magic):], "\n")
	if json.Unmarshal([]byte(first), &h) != nil || api.CheckSpace(h.Source) != nil {
		return h, nil, errDamaged
	}
	var from *event.Origin
	for line := range strings.Lines(body) {
		var u unfit
		switch {
		case line[0] == '@':
			from = readOrigin(h.Source, line[1:])
		case from == nil:
			return h, nil, errDamaged
		case line[0] != '!':
			raw := event.One(strings.TrimSuffix(line, "\n"))
			raw.From = from
			dst = append(dst, raw)
		case json.Unmarshal([]byte(line[1:]), &u) != nil || u.Error == nil:
			return h, nil, errDamaged
		default:
			dst = append(dst, event.Raw{Text: "null", From: from, Unfit: u.Error})
		}
	}
	return h, dst, nil
}

// readOrigin returns nil for a damaged line.
func readOrigin(source, line string) *event.Origin {
	position, rest, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
	stored, subject, _ := strings.Cut(rest, " ")
	seq, badSeq := strconv.ParseUint(position, 10, 64)
	micros, badTime := strconv.ParseInt(stored, 10, 56)
	if badSeq != nil || badTime != nil {
		return nil
	}
	return &event.Origin{SourceMessage: api.SourceMessage{Name: source, Subject: subject, Seq: seq}, Stored: time.UnixMicro(micros)}
}
