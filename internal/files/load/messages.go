package load

import (
	"bytes"
	"fmt"

	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/space/event"
)

// sendMessage sends the events that the mapping makes of a line. As a source does, it names a message
// that does not fit, and goes on.
func (p *publisher) sendMessage(text []byte, from origin) error {
	const mostBytes, shown = 8 << 20, 20
	events, err := p.Mapping.Append(nil, string(text), mostBytes)
	if err == nil && p.out.dry {
		err = checkEvents(events)
	}
	if err != nil {
		p.out.result.Unfit++
		if p.out.result.Unfit <= shown {
			p.in.Tell(fmt.Sprintf("%srefused: %v", p.out.where(from), err))
		}
		return format.ErrUnfit
	}
	for line := range bytes.Lines(events) {
		p.out.sendJSON(bytes.TrimSpace(line), from)
	}
	return p.out.err()
}

// checkEvents finds the faults that the daemon would, as far as they do not depend on the space.
func checkEvents(lines []byte) error {
	for line := range bytes.Lines(lines) {
		if err := new(event.Event).Parse(event.One(string(line))); err != nil {
			return err
		}
	}
	return nil
}
