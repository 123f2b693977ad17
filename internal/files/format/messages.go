package format

import (
	"errors"
	"strings"
)

// ErrUnfit is what a Sink returns for a message that it leaves out. The reading goes on.
var ErrUnfit = errors.New("the message does not fit")

// readMessages reads a file under Options.Messages.
func (r *reader) readMessages() error {
	r.Report.Format = "JSON Lines"
	if err := r.openText(); err != nil {
		return err
	}
	return r.eachLine(func(text string, line int) error {
		if strings.TrimSpace(text) == "" {
			r.Skipped["blank"]++
			return nil
		}
		err := r.sink.Event([]byte(text), line)
		if errors.Is(err, ErrUnfit) {
			r.Skipped["that do not fit"]++
			return nil
		} else if err == nil {
			r.Taken++
		}
		return err
	})
}
