package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/embedd/embedd/api"
)

// pageCursor is how far a leaf has been read, in pages of some form.
type pageCursor[T any] struct {
	rows int // those read
	page T   // what is left of the latest
	pull func() (T, error, bool)
	stop func()
}

// rewind starts at the leaf's first row.
func (c *pageCursor[T]) rewind(l *parquetLeaf, convert func(parquet.Page) T) {
	if c.stop != nil {
		c.stop()
	}
	*c = pageCursor[T]{}
	c.pull, c.stop = iter.Pull2(decodePages(l, convert))
	l.table.stops = append(l.table.stops, c.stop)
}

// turn goes to the next page.
func (c *pageCursor[T]) turn() (err error) {
	var more bool
	if c.page, err, more = c.pull(); !more {
		return io.EOF
	}
	return err
}

// fail gives the table its fault, unless it has one.
func (l *parquetLeaf) fail(rows int, err error) {
	switch {
	case l.table.fault != nil:
	case errors.Is(err, io.EOF):
		l.table.fault = fmt.Errorf("the Parquet file is damaged: %q ends after %d rows", l.path[0], rows)
	default:
		l.table.fault = fmt.Errorf("reading the Parquet column %q: %w", l.path[0], err)
	}
}

// pageSpan is some rows of a page.
type pageSpan struct {
	page     parquet.Page
	from, to int
}

// values returns the function that gives, in turn, those of some rows of a leaf that is no list. That may run on any
// goroutine. The rows are the first, or those of the call before, or follow them. After the table's fault, all rows are null.
func (l *parquetLeaf) values(lo, hi int) (next func() parquet.Value) {
	c := &l.asValues
	if lo == 0 {
		c.rewind(l, func(page parquet.Page) pageSpan { return pageSpan{page, 0, int(page.NumValues())} })
	}
	if lo == c.rows {
		l.latest = nil
	}
	for c.rows < hi && l.table.fault == nil {
		if taken := min(hi-c.rows, c.page.to-c.page.from); taken > 0 {
			l.latest = append(l.latest, pageSpan{c.page.page, c.page.from, c.page.from + taken})
			c.rows, c.page.from = c.rows+taken, c.page.from+taken
		} else if err := c.turn(); err != nil {
			l.fail(c.rows, err)
		}
	}
	var pending []parquet.Value
	spans := slices.Clone(l.latest)
	return func() (v parquet.Value) {
		for len(pending) == 0 && len(spans) > 0 {
			s := &spans[0]
			to := min(s.to, s.from+sampleRows)
			pending = readValues(s.page.Slice(int64(s.from), int64(to)).Values(), make([]parquet.Value, to-s.from))
			if s.from = to; s.from == s.to {
				spans = spans[1:]
			}
		}
		if len(pending) > 0 {
			v, pending = pending[0], pending[1:]
		}
		return v
	}
}

// readValues fills some room with values that a decoded page has announced. It panics without them, as the library does.
func readValues(page parquet.ValueReader, room []parquet.Value) []parquet.Value {
	for rest := room; len(rest) > 0; {
		n, err := page.ReadValues(rest)
		if rest = rest[n:]; n == 0 {
			panic(fmt.Sprint("a page lacks values: ", err))
		}
	}
	return room
}

// leafNumbers are some values of a numeric leaf. A null is 0.
type leafNumbers struct {
	values []float32
	// Each has a level for each value, or is empty if all would be 0.
	repetition, definition []byte
}

// cut returns the first values, and the others.
func (n leafNumbers) cut(count int) (first, rest leafNumbers) {
	repeated, defined := min(count, len(n.repetition)), min(count, len(n.definition))
	return leafNumbers{n.values[:count:count], nil, n.definition[:defined:defined]},
		leafNumbers{n.values[count:], n.repetition[repeated:], n.definition[defined:]}
}

// nextRow returns where the first row starts from some place on, or else the end.
func (n leafNumbers) nextRow(from int) int {
	if len(n.repetition) == 0 {
		return from
	} else if k := bytes.IndexByte(n.repetition[from:], 0); k >= 0 {
		return from + k
	}
	return len(n.values)
}

func (l *parquetLeaf) numbersOf(page parquet.Page) leafNumbers {
	n := leafNumbers{make([]float32, page.NumValues()), slices.Clone(page.RepetitionLevels()), slices.Clone(page.DefinitionLevels())}
	defer parquet.Release(page)
	if data := page.Data(); l.kind == parquet.Float && page.Dictionary() == nil && len(data.Float()) == len(n.values) {
		copy(n.values, data.Float())
		return n
	}
	values, room := page.Values(), make([]parquet.Value, 256)
	for numbers := range slices.Chunk(n.values, len(room)) {
		for k, v := range readValues(values, room[:len(numbers)]) {
			if !v.IsNull() {
				numbers[k] = l.number(v)
			}
		}
	}
	return n
}

// numbers returns those of the i-th row: at least one, which may be null, and more than api.MaxVector only of a row
// that has more. Going back to an earlier row reads the leaf again. After the table's fault, all rows are null.
func (l *parquetLeaf) numbers(i int) (row leafNumbers) {
	c := &l.asNumbers
	if i < c.rows || c.pull == nil {
		c.rewind(l, l.numbersOf)
	}
	for ; c.rows <= i && l.table.fault == nil; c.rows++ {
		var err error
		if row, err = readNumbers(c); err != nil {
			l.fail(c.rows, err)
		}
	}
	if l.table.fault != nil {
		return leafNumbers{values: []float32{0}, definition: []byte{0}}
	}
	return row
}

// readNumbers reads a row, which may go on over several pages.
func readNumbers(c *pageCursor[leafNumbers]) (row leafNumbers, err error) {
	for ; err == nil; err = c.turn() {
		if len(c.page.values) == 0 {
			continue
		}
		var more leafNumbers
		if len(row.values) == 0 {
			row, c.page = c.page.cut(c.page.nextRow(1))
		} else if more, c.page = c.page.cut(c.page.nextRow(0)); len(row.values) <= api.MaxVector {
			row.values, row.definition = append(row.values, more.values...), append(row.definition, more.definition...)
		}
		if len(c.page.values) > 0 {
			return row, nil
		}
	}
	if errors.Is(err, io.EOF) && len(row.values) > 0 {
		return row, nil
	}
	return row, err
}

// firstNull returns its place, or −1.
func (l *parquetLeaf) firstNull(n leafNumbers) int {
	if bytes.Count(n.definition, []byte{l.valueLevel}) == len(n.definition) {
		return -1
	}
	return slices.IndexFunc(n.definition, func(level byte) bool { return level != l.valueLevel })
}
