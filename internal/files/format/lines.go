package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"sync"
)

// maxLine bounds one line or quoted field.
const maxLine = 64 << 20

// blockSize is about how much text one task reads. Tests make it small.
var blockSize = 128 << 10

// errMore is what follows every block but the last.
var errMore = errors.New("more text follows")

// block is some whole lines of the input.
type block struct {
	buffer *[]byte // until text is called
	lines  int     // before it
	end    error   // errMore, io.EOF, or why the input failed
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// text returns the lines. It may be called once.
func (b block) text() string {
	defer buffers.Put(b.buffer)
	return string(*b.buffer)
}

// blocks cuts what is left of the input. Of a live one it gives each line as soon as that is whole.
func (r *reader) blocks() iter.Seq[block] {
	return func(yield func(block) bool) {
		var rest []byte
		for lines, end := 0, errMore; errors.Is(end, errMore); {
			buffer := buffers.Get().(*[]byte)
			var data []byte
			data, end = r.fill(append((*buffer)[:0], rest...))
			cut := len(data)
			switch {
			case errors.Is(end, errMore) && !r.Live:
				cut = endOfRows(data)
			case !errors.Is(end, io.EOF):
				cut = bytes.LastIndexByte(data, '\n') + 1
			}
			*buffer, rest = data[:cut], append(rest[:0], data[cut:]...)
			b := block{buffer: buffer, lines: lines, end: end}
			if lines += bytes.Count(*buffer, []byte("\n")); !yield(b) {
				return
			}
		}
	}
}

// fill appends input until a line has ended and the block is full. It returns what follows.
func (r *reader) fill(data []byte) (_ []byte, end error) {
	for hasLine := false; !hasLine || !r.Live && len(data) < blockSize; {
		if !hasLine && len(data) > maxLine+blockSize {
			return data, fmt.Errorf("a line is longer than %d bytes, which is the limit", maxLine)
		}
		room := blockSize - len(data)%blockSize
		data = slices.Grow(data, room)
		n, err := r.in.Read(data[len(data):][:room])
		hasLine = hasLine || bytes.IndexByte(data[len(data):][:n], '\n') >= 0
		if data = data[:len(data)+n]; err != nil {
			return data, err
		}
	}
	return data, errMore
}

// endOfRows returns the end of the last line, or of a late one before it that is likely not within quotes.
func endOfRows(data []byte) int {
	last := bytes.LastIndexByte(data, '\n') + 1
	quotes := bytes.Count(data[:last], []byte(`"`))
	for end := last; 2*end > last; {
		if quotes%2 == 0 {
			return end
		}
		before := bytes.LastIndexByte(data[:end-1], '\n') + 1
		end, quotes = before, quotes-bytes.Count(data[before:end], []byte(`"`))
	}
	return last
}

// eachLine passes on the lines of the input without their ends, and with their numbers.
func (r *reader) eachLine(use func(text string, line int) error) error {
	for b := range r.blocks() {
		if err := b.eachLine(use); err != nil {
			return err
		}
	}
	return nil
}

func (b block) eachLine(use func(text string, line int) error) error {
	for text := range strings.Lines(b.text()) {
		b.lines++
		if err := use(strings.TrimSuffix(text, "\n"), b.lines); err != nil {
			return err
		}
	}
	return failure(b.end)
}

// failure returns what follows a block, if that is an error.
func failure(end error) error {
	if errors.Is(end, errMore) || errors.Is(end, io.EOF) {
		return nil
	}
	return end
}
