package format

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/base/times"
)

// timeReader reads the times of one file.
type timeReader struct{ format times.Format }

// timeReader takes the format from the options, or else from some of the times. If they leave it open, it asks.
func (r *reader) timeReader(sample []string) (*timeReader, error) {
	if r.TimeFormat != "" {
		format, err := times.ParseFormat(r.TimeFormat)
		if err != nil {
			return nil, fmt.Errorf("--time-format %w", err)
		}
		return &timeReader{format}, nil
	}
	format, err := times.Infer(slices.DeleteFunc(sample, missing))
	if open, ok := errors.AsType[*times.Ambiguity](err); ok {
		var choices []Choice
		for _, name := range open.Formats {
			format, _ := times.ParseFormat(name) // it has named it
			if at, err := format.Read(open.Example); err == nil {
				choices = append(choices, Choice{Flags: "--time-format " + name, What: at.Format("2 January 2006, 15:04:05")})
			}
		}
		return nil, ask(err, choices...)
	}
	if words := format.String(); words != "" {
		r.detail("%s", words)
	}
	return &timeReader{format}, nil
}

func (t *timeReader) read(text string) (time.Time, error) {
	at, err := t.format.Read(text)
	if err != nil {
		return at, fmt.Errorf("the time %.40q %w; --time-format can say how it is written", text, err)
	}
	return at, nil
}
