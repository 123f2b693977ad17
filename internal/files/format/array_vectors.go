package format

import (
	"bytes"
	"encoding/binary"
	"io"
	"iter"
	"math"
	"slices"
	"unsafe"

	"github.com/embedd/embedd/internal/base/huge"
)

// slabs hands out the memory for vectors. A million of them, each on its own, would keep the garbage collector busy.
// A slab is no larger than what came before it, so a shape that a file only states takes little.
type slabs struct {
	free        []float32
	given, left int // values; the latter as far as is known
}

func (s *slabs) take(values int) (room []float32) {
	const largest = 16 << 20
	if len(s.free) < values {
		s.free = huge.Make[float32](max(values, min(s.given, s.left, largest)/values*values))
	}
	room, s.free = s.free[:values:values], s.free[values:]
	s.given, s.left = s.given+values, s.left-values
	return room
}

// isFloat32 reports whether the values are stored as this machine has them.
func (a array) isFloat32() bool {
	return a.kind == 'f' && a.size == 4 && a.order.Uint16([]byte{1, 0}) == binary.NativeEndian.Uint16([]byte{1, 0})
}

// readValues fills some room, and returns how many values it has read.
func (a array) readValues(in io.Reader, room []float32) (int, error) {
	if a.isFloat32() {
		n, err := io.ReadFull(in, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(room))), 4*len(room)))
		return n / 4, cutShort(err)
	}
	buffer := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], a.size*len(room))
	data := (*buffer)[:a.size*len(room)]
	n, err := io.ReadFull(in, data)
	a.fill(room[:n/a.size], data)
	return n / a.size, cutShort(err)
}

func (a array) fill(v []float32, data []byte) {
	switch {
	case a.size == 1 && a.kind == 'u': // images
		for c, b := range data[:len(v)] {
			v[c] = float32(b)
		}
	case a.size == 8 && a.kind == 'f' && a.order == binary.LittleEndian: // NumPy's default
		for c := range v {
			v[c] = float32(math.Float64frombits(binary.LittleEndian.Uint64(data[8*c:])))
		}
	default:
		for c := range v {
			v[c] = float32(a.number(data[c*a.size:]))
		}
	}
}

// rowRun is some rows of an array: where their values come from, and where they go.
type rowRun struct {
	first int
	in    io.Reader // any goroutine may read it; nil if room is filled
	room  []float32
}

// runs cuts the rows from one on. Tasks read a file themselves; any other input is read for them.
func (a array) runs(first int, in io.Reader, file *io.SectionReader) iter.Seq[rowRun] {
	rows, length := a.shape[0], a.rowLength()
	step, memory := max(1, 2*blockSize/length), slabs{left: countValues([]int{rows - first, length})}
	return func(yield func(rowRun) bool) {
		for offset := int64(0); first < rows; first += step {
			run := rowRun{first: first, room: memory.take(min(step, rows-first) * length)}
			size := int64(len(run.room) * a.size)
			var more bool
			if file != nil {
				run.in, more = io.NewSectionReader(file, offset, size), offset+size <= file.Size()
			} else {
				data := make([]byte, size)
				n, err := io.ReadFull(in, data)
				run.in, more = io.MultiReader(bytes.NewReader(data[:n]), failed{cutShort(err)}), err == nil
			}
			if offset += size; !yield(run) || !more {
				return
			}
		}
	}
}

// failed is a reader that gives only an error.
type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }

// passVectors passes on a node for each row of an array. The values of the first have been read.
func (f *fieldReader) passVectors(a array, first []float32, in io.Reader, facts rowFacts) error {
	length := a.rowLength()
	var file *io.SectionReader
	if in == f.in {
		file = f.rest()
	}
	runs := func(yield func(rowRun) bool) {
		if yield(rowRun{room: first}) {
			a.runs(len(first)/length, in, file)(yield)
		}
	}
	return takeParts(f.reader, runs, func(p *part, run rowRun) (err error) {
		values := len(run.room)
		if run.in != nil {
			values, err = a.readValues(run.in, run.room)
		}
		nodes := make([]Node, values/length)
		for k := range nodes {
			nodes[k] = facts.node(run.first + k)
			nodes[k].Vector = run.room[k*length:][:length:length]
			nodes[k].checkValues()
		}
		p.then(func() error { return each(nodes, f.rowPasser(facts)) })
		return err
	})
}
