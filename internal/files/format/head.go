package format

import (
	"bytes"
	"errors"
	"io"
	"time"
)

// headSize is how much of a file detection looks at.
const headSize = 1 << 20

// readHead reads headSize bytes, or a live input until it has had some time and
// given a line. It returns the rest.
func (r *reader) readHead(source io.Reader) (rest io.Reader, err error) {
	var enough <-chan time.Time
	for len(r.head) < headSize {
		next := &lateRead{done: make(chan struct{})}
		go next.from(source)
		if r.Live && enough == nil && bytes.Contains(r.head, []byte("\n")) {
			enough = time.After(300 * time.Millisecond)
		}
		select {
		case <-enough:
			return io.MultiReader(next, source), nil
		case <-next.done:
		}
		r.head = append(r.head, next.data...)
		if r.ends = errors.Is(next.err, io.EOF); r.ends {
			return bytes.NewReader(nil), nil
		}
		if next.err != nil {
			return nil, next.err
		}
	}
	return source, nil
}

// lateRead is one read whose result can be waited for later.
type lateRead struct {
	done chan struct{}
	data []byte
	err  error
}

func (l *lateRead) from(source io.Reader) {
	defer close(l.done)
	var n int
	l.data = make([]byte, 4096)
	n, l.err = source.Read(l.data)
	l.data = l.data[:n]
}

func (l *lateRead) Read(p []byte) (int, error) {
	if <-l.done; len(l.data) == 0 {
		if l.err == nil {
			return 0, io.EOF
		}
		return 0, l.err
	}
	n := copy(p, l.data)
	l.data = l.data[n:]
	return n, nil
}
