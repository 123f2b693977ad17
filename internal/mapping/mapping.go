// Package mapping turns a user's own JSON messages into events, by the templates of a source.
// docs/sources.md describes them.
package mapping

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

// Mapping is the templates of one source. It is for one goroutine.
type Mapping struct {
	templates []*template
	times     timeFormat
}

// New checks some templates, each a JSON object, and how the messages write their times.
func New(templates []json.RawMessage, times string) (*Mapping, error) {
	format, err := newTimeFormat(times)
	if err != nil {
		return nil, err
	}
	m := &Mapping{times: format}
	for _, text := range templates {
		t, err := compile(string(text))
		if err != nil {
			return nil, err
		}
		m.templates = append(m.templates, t)
	}
	return m, nil
}

// Append adds the events of a message to dst, one on each line and no more than limit bytes. If the
// message does not fit, it adds none and says why.
func (m *Mapping) Append(dst []byte, message string, limit int) ([]byte, error) {
	message = strings.TrimPrefix(message, "\ufeff")
	if !event.One(message).Valid() {
		return dst, api.Errorf(api.BadRequest, "the message is not JSON")
	}
	out := dst
	for _, t := range m.templates {
		count, err := t.fill(message)
		for k := 0; k < count && err == nil; k++ {
			if len(out)-len(dst) > limit {
				break
			}
			before := len(out)
			if out, err = t.appendEvent(out, k, m.times); t.optional && errors.As(err, new(missing)) {
				out, err = out[:before], nil
			}
		}
		if err != nil {
			return dst, api.Errorf(api.BadRequest, "%v", err)
		}
	}
	if len(out)-len(dst) > limit {
		return dst, api.Errorf(api.TooLarge, "the message's events take more than %d bytes, which is the limit", limit)
	}
	return out, nil
}

// missing is the error of a path that gives nothing.
type missing struct{ path, state string }

func (m missing) Error() string { return fmt.Sprintf("the path %s is %s", m.path, m.state) }

// fill finds the values of a message for the holes, and returns how many events they make.
func (t *template) fill(message string) (count int, err error) {
	var first, id *hole // that spread their lists over the events
	for _, h := range t.holes {
		list, err := h.path.find(message, !h.takesLists)
		if err != nil {
			return 0, err
		}
		// Beside one id, the events of a list's elements would only overwrite each other.
		h.spread = list && (!h.takesLists || id != nil && (h.path.each || !id.path.each))
		if !h.spread {
			continue
		}
		if first == nil {
			first = h
		} else if err := first.path.beside(h.path); err != nil {
			return 0, err
		}
		if h.field == "id" {
			id = h
		}
	}
	if first == nil {
		return 1, nil
	}
	return len(first.path.values), nil
}

// appendEvent adds the line of the kth event that fill has found.
func (t *template) appendEvent(out []byte, k int, times timeFormat) (_ []byte, err error) {
	start := len(out)
	for _, h := range t.holes {
		v := h.path.whole
		if h.spread {
			v = h.path.values[k]
		}
		if out, err = h.appendValue(append(out, h.before...), v, times); err != nil {
			return out, err
		}
	}
	if out = append(out, t.end...); t.timeIsText {
		return times.convertText(out, start)
	}
	return out, nil
}

func (h *hole) appendValue(out []byte, v value, times timeFormat) ([]byte, error) {
	switch {
	case !v.Exists():
		return out, missing{h.path.name(v), "missing"}
	case v.Type == gjson.Null && (h.inText || h.field != "attrs"):
		return out, missing{h.path.name(v), "null"}
	case v.Raw == `""` && h.namesNode():
		return out, missing{h.path.name(v), "empty"}
	// Neither of these two is quoted, since it may have fields that readers are not meant to see.
	case h.inText && v.Type == gjson.JSON:
		return out, fmt.Errorf("the path %s gives an object or a list, which cannot be part of a text", h.path.name(v))
	case v.Type == gjson.JSON && h.field != "attrs" && strings.Contains(v.Raw, "{"):
		return out, fmt.Errorf("the path %s gives an object, which %q cannot take", h.path.name(v), h.field)
	case h.inText && v.Type == gjson.String:
		return append(out, v.Raw[1:len(v.Raw)-1]...), nil
	case v.Type == gjson.Number && h.namesNode():
		return append(out, withoutZeroFraction(v.Raw)...), nil
	case h.field == "time" && !h.inText:
		out, err := times.appendTime(out, v.Result)
		if err != nil {
			err = fmt.Errorf("the path %s: %w", h.path.name(v), err)
		}
		return out, err
	}
	return append(out, strings.ReplaceAll(v.Raw, "\n", " ")...), nil
}

// withoutZeroFraction writes 12.0 as 12, so that both name one node. It keeps all digits of a long number.
func withoutZeroFraction(number string) string {
	if whole, fraction, _ := strings.Cut(number, "."); strings.Trim(fraction, "0") == "" {
		return whole
	}
	return number
}
