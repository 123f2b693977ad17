package space

import (
	"context"
	"slices"
	"sync"
	"unsafe"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/internal/space/parcel"
)

// Decoded is a message whose events are parsed. That needs no space, so any goroutine may do it while
// earlier messages are applied. One call of Apply uses it up.
type Decoded struct {
	header *parcel.Header // nil unless it is a sound parcel
	raw    []event.Raw
	// parsed has the events from first on, and at most mostParsed.
	parsed []parsed
	first  int
}

// mostParsed bounds the memory for a message of very many events.
const mostParsed = 1 << 14

// parsed is an event, or why it is none.
type parsed struct {
	event.Event
	err error
}

var decodings = sync.Pool{New: func() any { return new(Decoded) }}

// Decode returns a message in that form. Its data must never change again.
func Decode(data []byte, threads Threads) *Decoded {
	if isEncoded(data) { // it has no events
		return new(Decoded)
	}
	d, _ := decodings.Get().(*Decoded)
	if !parcel.Is(data) {
		d.raw = Message{Data: data}.events(d.raw)
	} else if header, events, err := parcel.Open(d.raw, data); err == nil {
		d.header, d.raw = &header, events
	} else {
		d.raw = []event.Raw{{Text: string(data), Unfit: err}}
	}
	d.parseFrom(threads.context(), 0)
	return d
}

// Bytes returns about what it takes beside the message.
func (d *Decoded) Bytes() int64 {
	bytes := cap(d.raw)*int(unsafe.Sizeof(event.Raw{})) + cap(d.parsed)*int(unsafe.Sizeof(parsed{}))
	for k := range d.parsed {
		bytes += 4 * len(d.parsed[k].Vector)
	}
	return int64(bytes)
}

func (d *Decoded) parseFrom(ctx context.Context, first int) {
	const taskBytes = 16 << 10
	raw, bytes := d.raw[first:min(first+mostParsed, len(d.raw))], 1
	for k := range raw {
		bytes += len(raw[k].Text)
	}
	clear(d.parsed)
	d.first, d.parsed = first, slices.Grow(d.parsed[:0], len(raw))[:len(raw)]
	par.Ranges(ctx, len(raw), 1+taskBytes*len(raw)/bytes, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			d.parsed[k].err = d.parsed[k].Parse(raw[k])
		}
	})
}

// from returns one or more parsed events from an index on. Indexes must rise from call to call.
func (d *Decoded) from(ctx context.Context, index int) []parsed {
	if index == d.first+len(d.parsed) {
		d.parseFrom(ctx, index)
	}
	return d.parsed[index-d.first:]
}

// release lets a later message use the memory.
func (d *Decoded) release() {
	if cap(d.raw) <= 2*mostParsed {
		clear(d.raw)
		clear(d.parsed)
		*d = Decoded{raw: d.raw[:0], parsed: d.parsed[:0]}
		decodings.Put(d)
	}
}
