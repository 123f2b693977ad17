package knn

import (
	"context"
	_ "embed"
	"fmt"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/par"
)

//go:embed device_nearest.cl
var nearestSource string

const (
	depth      = 16 // the values of a row that the kernel takes at a time
	mostPieces = 8  // of a table; a device's largest buffer is usually a quarter of its memory
)

// table is some points on a device, as rows of one width.
type table struct {
	session *device.Session
	program *device.Program
	points  []Point
	factor  float64 // on all values, so that no square overflows or vanishes

	width, pieceRows int
	pieces           []*device.Buffer[float32]
	queries, tiles   *device.Buffer[int32]
}

// newTable makes room for some points, of which the first must be set.
func newTable(s *device.Session, points []Point, factor float64) (*table, error) {
	t := &table{session: s, program: s.Program(nearestSource, device.Defines{"DEPTH": depth}), points: points, factor: factor}
	t.width = roundUp(len(points[0].Vector), depth)
	if t.pieceRows = min(len(points), s.LargestBuffer/(4*t.width)); t.pieceRows*mostPieces < len(points) {
		return nil, fmt.Errorf("%w: the vectors need more than %d of its largest buffers", device.ErrMemory, mostPieces)
	}
	for piece := range slices.Chunk(points, t.pieceRows) {
		t.pieces = append(t.pieces, device.Make[float32](s, len(piece)*t.width))
	}
	t.queries, t.tiles = device.Make[int32](s, len(points)), device.Make[int32](s, 0)
	return t, s.Err()
}

// upload copies a range of the points to the device.
func (t *table) upload(ctx context.Context, first, end int) {
	const staged = 8 << 20 // values
	most := min(end-first, 1+staged/t.width)
	values := make([]float32, most*t.width)
	for first < end && t.session.Err() == nil {
		at := first % t.pieceRows
		some := t.points[first:min(end, first+most, first-at+t.pieceRows)]
		par.Ranges(ctx, len(some), 1+most/64, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				some[i].scaleInto(values[i*t.width:], some[i].scale*t.factor)
			}
		})
		t.pieces[first/t.pieceRows].Write(at*t.width, values[:len(some)*t.width])
		first += len(some)
	}
}

// runs are rows in groups: the one numbered g is rows[start[g]:start[g+1]].
type runs struct {
	rows  []int32
	start []int
}

func oneRun(rows []int32) runs { return runs{rows, []int{0, len(rows)}} }

func (r runs) at(g int) []int32 { return r.rows[r.start[g]:r.start[g+1]] }

// deviceLists are lists of the nearest among the rows from first to end, which stay on the device.
type deviceLists struct {
	*table
	keys              *device.Buffer[uint64]
	targets           *device.Buffer[int32]
	among             runs
	count, first, end int
	// byRow says that a query's list is at its row, and not at its place among the queries.
	byRow bool
}

// newLists returns some empty lists of a length. The runs hold each row of a range once.
func (t *table) newLists(lists, count int, among runs, byRow bool) *deviceLists {
	l := &deviceLists{table: t, among: among, count: count, first: int(slices.Min(among.rows)), byRow: byRow}
	l.end, l.keys, l.targets = l.first+len(among.rows), device.Make[uint64](t.session, lists*count), device.Upload(t.session, among.rows)
	l.empty()
	return l
}

func (l *deviceLists) empty() { l.program.Run("empty", l.keys.Len(), 1, l.keys, l.keys.Len()) }

func (l *deviceLists) free() {
	l.keys.Free()
	l.targets.Free()
}

// compare offers each run of queries the targets of the run with the same number. No query may come twice. It does not
// wait for the device.
func (l *deviceLists) compare(queries runs) {
	const pairsOfItem, targetsAtOnce = 32, 64 // as in the kernel
	across := min(l.program.Group, targetsAtOnce/4)
	height := 8 * l.program.Group / across
	var tiles []int32
	longest := 0
	for g := range len(queries.start) - 1 {
		for first, end := queries.start[g], queries.start[g+1]; first < end; first += height {
			tiles = append(tiles, int32(first), int32(min(end, first+height)), int32(l.among.start[g]), int32(l.among.start[g+1]))
			longest = max(longest, len(l.among.at(g)))
		}
	}
	if len(tiles) > l.tiles.Len() {
		l.tiles.Free()
		l.tiles = device.Make[int32](l.session, 2*len(tiles))
	}
	l.queries.Write(0, queries.rows)
	l.tiles.Write(0, tiles)
	var args []any
	for p := range mostPieces {
		args = append(args, l.pieces[min(p, len(l.pieces)-1)])
	}
	// Long runs of targets take several launches, since no item may run for long.
	const mostCost = 1 << 20
	costOfTarget := 2 * l.width * pairsOfItem / (4 * across)
	most := min(longest, roundUp(1+mostCost/costOfTarget, targetsAtOnce))
	for skip := 0; skip < longest; skip += most {
		l.program.Run("nearest", len(tiles)/4*l.program.Group, float64(most*costOfTarget), append(args, l.pieceRows, l.width,
			l.tiles, l.queries, l.targets, skip, most, l.keys, l.count, l.byRow, l.first, l.end-l.first)...)
	}
}

// origin is what chooses among a query's equal hits.
func (l *deviceLists) origin(query int32) int32 { return int32(l.first + int(query)%(l.end-l.first)) }

// read passes on the first lists, which are those of some queries, side by side. The hits name rows, and are valid
// during the call. If one cannot be right, it fails the session.
func (l *deviceLists) read(ctx context.Context, queries []int32, use func(i int, hits []Hit)) {
	const atOnce = 1 << 21 // keys
	most := min(len(queries), 1+atOnce/l.count)
	keys := make([]uint64, most*l.count)
	for first := 0; first < len(queries); first += most {
		some := queries[first:min(first+most, len(queries))]
		if l.keys.Read(first*l.count, keys[:len(some)*l.count]); l.session.Err() != nil {
			return
		}
		sound := par.Map(ctx, len(some), 512, func(lo, hi int) bool {
			hits := make([]Hit, 0, l.count)
			for i := lo; i < hi; i++ {
				hits, ok := l.decode(hits, some[i], keys[i*l.count:][:l.count])
				if !ok {
					return false
				}
				use(first+i, hits)
			}
			return true
		})
		l.session.Expect(!slices.Contains(sound, false), "a list of neighbours is out of order, or names a vector that it cannot hold")
	}
}

// decode appends the hits that a query's keys stand for, and reports whether they are possible.
func (l *deviceLists) decode(hits []Hit, query int32, keys []uint64) ([]Hit, bool) {
	origin, unit := l.origin(query), 1/(l.factor*l.factor)
	for k, key := range keys {
		if key == math.MaxUint64 {
			break
		}
		row, squared := origin-int32(key), float64(math.Float32frombits(uint32(key>>32)))
		if int(row) < l.first || int(row) >= l.end || row == query || !(squared >= 0 && squared <= math.MaxFloat32) || k > 0 && key <= keys[k-1] {
			return nil, false
		}
		hits = append(hits, Hit{row, root(squared * unit)})
	}
	return hits, true
}

// twin returns what the kernel should find for a query among some rows.
func (l *deviceLists) twin(query int32, rows []int32) []Hit {
	best := nearest{count: l.count, origin: l.origin(query)}
	for _, row := range rows {
		if row != query {
			best.offer(Hit{row, l.points[query].Distance(&l.points[row])})
		}
	}
	return best.hits
}

// checked is the number of lists that are compared with the twin's.
const checked = 16

// check fails the session unless a sample of the first lists, which are those of some queries, is as near as the
// twin's, among the rows that each was offered. Rounding may choose others among equals.
func (l *deviceLists) check(ctx context.Context, queries []int32, offered func(query int32) []int32) {
	keys, faults := make([]uint64, checked*l.count), make([]bool, checked)
	place := func(k int) int { return k * (len(queries) - 1) / (checked - 1) }
	for k := range checked {
		l.keys.Read(place(k)*l.count, keys[k*l.count:][:l.count])
	}
	if l.session.Err() != nil {
		return
	}
	par.For(ctx, checked, func(k int) {
		query := queries[place(k)]
		p, want := &l.points[query], l.twin(query, offered(query))
		got, _ := l.decode(nil, query, keys[k*l.count:][:l.count])
		slack := 1e-6*p.length() + math.SmallestNonzeroFloat32 // the rounding of the values themselves
		differ := func(a, b float32) bool { return math.Abs(float64(a-b)) > 1e-3*float64(b)+slack }
		faults[k] = !slices.EqualFunc(got, want, func(g, w Hit) bool {
			return !differ(g.Distance, w.Distance) && !differ(g.Distance, p.Distance(&l.points[g.Slot]))
		})
	})
	l.session.Expect(!slices.Contains(faults, true), "a vector has other neighbours than on the CPU")
}
