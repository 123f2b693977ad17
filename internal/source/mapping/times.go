package mapping

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/space/event"
)

// timeFormat is how messages write their times: "" as events do, a unit, or a Go layout.
type timeFormat string

// perSecond has the units.
var perSecond = map[timeFormat]float64{"unix": 1, "unix-ms": 1e3, "unix-us": 1e6, "unix-ns": 1e9}

func (f timeFormat) check() error {
	if f != "" && perSecond[f] == 0 && !strings.Contains(string(f), "06") {
		return fmt.Errorf(`time_format is %.60q; use unix, unix-ms, unix-us, unix-ns, or a Go layout such as "2006-01-02 15:04:05"`, string(f))
	}
	return nil
}

var errNoFormat = errors.New("the source's time_format can say how it is written")

// appendTime writes a message's time as an event has it.
func (f timeFormat) appendTime(out []byte, v gjson.Result) ([]byte, error) {
	const latestSeconds = 1e11 // past the year 5000, and so most likely milliseconds
	switch {
	case f == "" && v.Type == gjson.Number && v.Num > latestSeconds:
		return out, fmt.Errorf("%.40s is too large for Unix seconds; %w, such as unix-ms", v.Raw, errNoFormat)
	case f == "":
		if _, err := event.ReadTime(v); err != nil {
			return out, fmt.Errorf("%w; %w", err, errNoFormat)
		}
		return append(out, v.Raw...), nil
	case perSecond[f] > 0:
		count, err := strconv.ParseFloat(v.String(), 64)
		if err != nil || event.Overflows(count) {
			return out, fmt.Errorf("%.40s is not a number, as the time_format %s needs", v.Raw, f)
		}
		return strconv.AppendFloat(out, count/perSecond[f], 'f', -1, 64), nil
	}
	at, err := times.Parse(string(f), v.String())
	if errors.As(err, new(times.UnknownZoneError)) {
		return out, err
	} else if err != nil {
		return out, fmt.Errorf("%.60s does not have the time_format %q", v.Raw, string(f))
	}
	return append(at.AppendFormat(append(out, '"'), time.RFC3339Nano), '"'), nil
}

// convertText rewrites the time of the event that starts at some place and ends out, unless an event
// can have it as it is.
func (f timeFormat) convertText(out []byte, start int) ([]byte, error) {
	line := string(out[start:])
	v := gjson.Get(line, "time")
	if _, err := event.ReadTime(v); err == nil {
		return out, nil
	}
	out, err := f.appendTime(out[:start+v.Index], v)
	return append(out, line[v.Index+len(v.Raw):]...), err
}
