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

// judgedRows is how far a file is read beyond a fault that stops it, to see how common faults are.
const judgedRows = 100_000

var errJudged = errors.New("enough of the file was read")

// judge is the sink after such a fault.
type judge struct{ left int }

func (j *judge) Node(Node) error                  { return j.count() }
func (j *judge) Edge(Edge) error                  { return j.count() }
func (j *judge) Event(json.RawMessage, int) error { return j.count() }

func (j *judge) count() error {
	if j.left--; j.left < 0 {
		return errJudged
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
		r.faults.first, r.sink = cause, &judge{left: judgedRows}
	}
	if mayStall := r.Live && !r.ends; mayStall || r.faults.count > judgedRows {
		return errJudged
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

// verdict returns the error that a reading ends with.
func (r *reader) verdict(err error) error {
	bad, rows := r.faults.count, max(r.faults.count, r.Taken+r.Skipped["bad"])
	switch {
	case r.faults.first != nil:
		return fmt.Errorf("%w%s. The file was read as %s", r.faults.first, Advice(bad, rows), r.reading())
	case bad > 0 && !fewBad(bad, rows):
		r.notice("%d of %d rows are bad, which is many; check that the file was read as you meant", bad, rows)
	}
	return err
}
