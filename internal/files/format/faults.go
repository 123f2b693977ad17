package format

import (
	"encoding/json"
	"errors"
	"fmt"
)

// faults are the rows, or parts of rows, that could not be read.
type faults struct {
	count int
	first error // unless they are skipped
}

// lookAhead is how many rows are read beyond a fault that stops a file, to see how common faults are.
const lookAhead = 100_000

var errEnough = errors.New("enough of the file was read")

// StopAfter returns a Sink that keeps nothing, and fails once it has taken some records.
func StopAfter(records int) Sink { return &countdown{left: records} }

type countdown struct{ left int }

func (c *countdown) Node(Node) error                  { return c.count() }
func (c *countdown) Edge(Edge) error                  { return c.count() }
func (c *countdown) Event(json.RawMessage, int) error { return c.count() }

func (c *countdown) count() error {
	if c.left--; c.left < 0 {
		return errEnough
	}
	return nil
}

// bad deals with a row that cannot be read. Lines count from 1; 0 is unknown. The reading goes on
// unless it returns an error, but without SkipBad nothing more reaches the sink.
func (r *reader) bad(line int, cause error) error {
	r.Skipped["bad"]++
	return r.badPart(line, cause)
}

// badPart is bad for a value in a row whose other values are taken.
func (r *reader) badPart(line int, cause error) error {
	const named = 10
	if line > 0 {
		cause = fmt.Errorf("line %d: %w", line, cause)
	}
	r.faults.count++
	if r.SkipBad {
		if r.faults.count <= named {
			r.notice("skipped %v", cause)
		}
		return nil
	}
	if r.faults.first == nil {
		r.faults.first, r.sink = cause, StopAfter(lookAhead)
	}
	if mayStall := r.Live && !r.ends; mayStall || r.faults.count > lookAhead {
		return errEnough
	}
	return nil
}

// fewBad reports whether leaving out the bad rows is sound advice. Where many are bad, the
// fault is more likely in how the file is read.
func fewBad(bad, rows int) bool { return bad*10 <= rows || bad == 1 && rows > 1 }

// Advice is what follows the message about the first bad row.
func Advice(bad, rows int) string {
	if fewBad(bad, rows) {
		return fmt.Sprintf(" (--skip-bad leaves such rows out: %d of %d)", bad, rows)
	}
	return fmt.Sprintf("; %d of %d rows are bad", bad, rows)
}

// finalError returns the error that a reading ends with.
func (r *reader) finalError(err error) error {
	bad, rows := r.faults.count, max(r.faults.count, r.Taken+r.Skipped["bad"])
	switch {
	case r.faults.first != nil:
		return fmt.Errorf("%w%s. The file was read as %s", r.faults.first, Advice(bad, rows), r.reading())
	case bad > 0 && !fewBad(bad, rows):
		r.notice("%d of %d rows are bad, which is many; check that the file was read as you meant", bad, rows)
	}
	return err
}
