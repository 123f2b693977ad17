package mapping

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/space/event"
)

// timeFormat is how messages write their times.
type timeFormat struct {
	times.Format
	given bool
}

func newTimeFormat(name string) (timeFormat, error) {
	format, err := times.ParseFormat(name)
	if err != nil {
		err = fmt.Errorf("time_format %w", err)
	}
	return timeFormat{Format: format, given: name != ""}, err
}

const formatAdvice = "the source's time_format can say how it is written"

// appendTime writes a message's time as an event has it.
func (f timeFormat) appendTime(out []byte, v gjson.Result) ([]byte, error) {
	if !f.given && v.Type == gjson.Number {
		return append(out, v.Raw...), checkSeconds(v)
	}
	if !f.given {
		if _, err := event.ReadTime(v); err == nil {
			return append(out, v.Raw...), nil
		}
	}
	at, err := f.Read(cmp.Or(v.Str, v.Raw))
	if err != nil {
		return out, fmt.Errorf("%.60s %w; %s", v.Raw, err, formatAdvice)
	}
	return append(at.AppendFormat(append(out, '"'), time.RFC3339Nano), '"'), nil
}

// checkSeconds refuses a number that is most likely not what an event takes it for.
func checkSeconds(v gjson.Result) error {
	const latest = 1e11 // past the year 5000
	if len(v.Raw) >= len("20060102") && times.IsDigitDate(v.Raw) {
		return fmt.Errorf("%s may be a date or Unix seconds; %s: ymd or unix", v.Raw, formatAdvice)
	}
	if math.Abs(v.Num) > latest {
		return fmt.Errorf("%.40s is too large for Unix seconds; %s, such as unix-ms", v.Raw, formatAdvice)
	}
	return nil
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
