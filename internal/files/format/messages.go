package format

import (
	"errors"
	"io"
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
	for line := 1; ; line++ {
		text, err := readLine(r.in)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if strings.TrimSpace(text) == "" {
			r.Skipped["blank"]++
			continue
		}
		switch err := r.sink.Event([]byte(text), line); {
		case errors.Is(err, ErrUnfit):
			r.Skipped["that do not fit"]++
		case err != nil:
			return err
		default:
			r.Taken++
		}
	}
}
