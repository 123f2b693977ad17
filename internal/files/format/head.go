package format

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"time"
)

// headSize is how much of a file detection looks at.
const headSize = 1 << 20

// readHead reads headSize bytes, or a live input until it has had some time and
// given a line. It returns the rest. The source repeats its last error.
func (r *reader) readHead(source io.Reader) (rest io.Reader, err error) {
	var enough <-chan time.Time
	in := bufio.NewReader(source)
	for len(r.head) < headSize && err == nil {
		if r.Live {
			arrived := make(chan struct{})
			go func() {
				_, _ = in.Peek(1)
				close(arrived)
			}()
			if enough == nil && bytes.Contains(r.head, []byte("\n")) {
				enough = time.After(300 * time.Millisecond)
			}
			select {
			case <-enough:
				return lateReader{in, arrived}, nil
			case <-arrived:
			}
		}
		if len(r.head) == cap(r.head) {
			r.head = slices.Grow(r.head, max(16<<10, 3*len(r.head)))
		}
		var n int
		n, err = in.Read(r.head[len(r.head):min(cap(r.head), headSize)])
		r.head = r.head[:len(r.head)+n]
	}
	if r.ends = errors.Is(err, io.EOF); r.ends {
		return in, nil
	}
	return in, err
}

// lateReader waits until a Peek that is under way has ended.
type lateReader struct {
	in      *bufio.Reader
	arrived <-chan struct{}
}

func (l lateReader) Read(p []byte) (int, error) {
	<-l.arrived
	return l.in.Read(p)
}
