package knn

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// A device searches for all vectors at once, in cells of its own that a few rounds of k-means give. It compares whole
// vectors, which it does quicker than it would sift codes. In round r each vector meets the members of its r-th
// nearest cell, if that is within the same margin as on the CPU. The vectors that go to one cell share its tiles.

// cellPlan says how many cells there are, and how many of them a vector may probe.
type cellPlan struct{ cells, probes int }

// planCells lets cells grow beyond a million vectors, where finding the nearest centres would take most of the time.
func planCells(vectors int) cellPlan {
	const usualCell, mostProbes = largestCell / 2, 64
	cells := min(1+vectors/usualCell, int(4*math.Sqrt(float64(vectors))), math.MaxUint16)
	return cellPlan{cells, min(cells, mostProbes)}
}

// findOnDevice returns the neighbours of some vectors by slot, or nil if that is left to the CPU.
func findOnDevice(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) [][]Hit {
	slots := make([]int32, 0, len(vectors))
	for slot, v := range vectors {
		if v != nil {
			slots = append(slots, int32(slot))
		}
	}
	if len(slots) <= exactUpTo {
		return nil
	}
	work := device.Work{Name: "the search for neighbours", Seconds: float64(len(slots)) * (6 + float64(len(vectors[slots[0]]))/30) / 1e6}
	if !device.Takes(ctx, work) {
		return nil
	}
	plan := planCells(len(slots))
	points, factor := preparePoints(ctx, len(slots), plan.cells, func(row int) Point { return NewPoint(vectors[slots[row]], cosine) })
	var byRow [][]Hit
	if factor == 0 || !device.Try(ctx, work, func(s *device.Session) error {
		t, err := newTable(s, points, factor)
		if err == nil {
			byRow = t.search(ctx, plan, k, progress)
		}
		return err
	}) {
		return nil
	}
	offerBack(ctx, byRow, k)
	near := make([][]Hit, len(vectors))
	par.Ranges(ctx, len(slots), batch, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			for rank, h := range byRow[row] {
				byRow[row][rank].Slot = slots[h.Slot]
			}
			near[slots[row]] = byRow[row]
		}
	})
	return near
}

// preparePoints returns n points with room for more, and a power of two that makes the longest as long as squares in
// float32 allow. That is 0 if the squares of the shortest would then vanish.
func preparePoints(ctx context.Context, n, more int, point func(row int) Point) (points []Point, factor float64) {
	const longest, widestRange = 56, 0x1p80 // the first is an exponent
	points = make([]Point, n+more)
	least, most := math.Inf(1), 0.0
	for _, part := range par.Map(ctx, n, 1024, func(lo, hi int) [2]float64 {
		least, most := math.Inf(1), 0.0
		for row := lo; row < hi; row++ {
			points[row] = point(row)
			if length := points[row].length(); length > 0 {
				least, most = min(least, length), max(most, length)
			}
		}
		return [2]float64{least, most}
	}) {
		least, most = min(least, part[0]), max(most, part[1])
	}
	if most > widestRange*least {
		return nil, 0
	}
	_, exponent := math.Frexp(most)
	return points, math.Ldexp(1, longest-exponent)
}

func rowsFrom(first, end int) []int32 {
	rows := make([]int32, end-first)
	for i := range rows {
		rows[i] = int32(first + i)
	}
	return rows
}

// byCell returns some rows in a run for each cell.
func byCell(ctx context.Context, rows []int32, cells int, cellOf func(i int) int) (r runs) {
	r.rows, r.start = par.Deal(ctx, len(rows), cells, func(lo, hi int, to par.Dealer[int32]) {
		for i := lo; i < hi; i++ {
			to.Put(cellOf(i), rows[i])
		}
	})
	return r
}

// search returns the neighbours of the table's points, but for the last, which it makes the centres of the cells.
func (t *table) search(ctx context.Context, plan cellPlan, k int, progress func(share float64)) [][]Hit {
	const routedAt = 0.4
	n := len(t.points) - plan.cells
	rows := rowsFrom(0, n)
	t.upload(ctx, 0, n)
	t.placeCentres(ctx, n)
	routes := t.route(ctx, rows, plan, func(share float64) { progress(share * routedAt) })
	if t.session.Err() != nil {
		return nil
	}
	members := byCell(ctx, rows, plan.cells, func(row int) int { return int(routes[0][row].cell) })
	lists := t.newLists(n, max(k, fewestSought), members, true)
	lists.compare(members)
	probes := lists.countProbes(ctx, rows, routes)
	for round, left := 1, rows; round < plan.probes && t.session.Err() == nil; round++ {
		left = slices.Concat(par.Map(ctx, len(left), 4*batch, func(lo, hi int) []int32 {
			return slices.DeleteFunc(slices.Clone(left[lo:hi]), func(row int32) bool { return int(probes[row]) <= round })
		})...)
		lists.compare(byCell(ctx, left, plan.cells, func(i int) int { return int(routes[round][left[i]].cell) }))
		progress(routedAt + (1-routedAt)*float64(round)/float64(plan.probes))
	}
	lists.check(ctx, rows, func(row int32) (offered []int32) {
		for _, stops := range routes[:probes[row]] {
			offered = append(offered, members.at(int(stops[row].cell))...)
		}
		return offered
	})
	near, all := make([][]Hit, n), make([]Hit, n*k)
	lists.read(ctx, rows, func(row int, hits []Hit) {
		near[row] = append(all[row*k:row*k:(row+1)*k], hits[:min(k, len(hits))]...)
		slices.SortFunc(near[row], compareHits)
	})
	return near
}

// placeCentres sets the points from n on by k-means on a sample of the others. They start at random vectors, so
// that dense regions get as many as they need. Each is the mean of equally few, or the largest cells would grow.
func (t *table) placeCentres(ctx context.Context, n int) {
	const rounds, founders = 3, cellFounders / 2
	centres, source := t.points[n:], rng.New(uint64(n))
	sample := make([]int32, min(n, cellFounders*len(centres)))
	for i := range sample {
		first, end := i*n/len(sample), (i+1)*n/len(sample)
		sample[i] = int32(first + source.IntN(end-first))
	}
	source.Shuffle(sample)
	for c := range centres {
		centres[c] = t.points[sample[c]]
	}
	t.upload(ctx, n, len(t.points))
	lists, homes := t.newLists(len(sample), 1, oneRun(rowsFrom(n, len(t.points))), false), make([]int, len(sample))
	defer lists.free()
	for range rounds {
		lists.compare(oneRun(sample))
		lists.read(ctx, sample, func(i int, hits []Hit) {
			for _, h := range hits {
				homes[i] = int(h.Slot) - n
			}
		})
		lists.empty()
		members := byCell(ctx, sample, len(centres), func(i int) int { return homes[i] })
		par.For(ctx, len(centres), func(c int) {
			if rows := members.at(c); len(rows) > 0 {
				centres[c] = mean(min(len(rows), founders), func(i int) Point { return t.points[rows[i]] })
			}
		})
		t.upload(ctx, n, len(t.points))
	}
}

// stop is a cell on a vector's route. There are many, so it is small.
type stop struct {
	cell uint16
	// beyond is the upper half of a float32: by how much the centre is farther than the nearest.
	beyond uint16
}

// route returns the nearest cells, by rank and then by row.
func (t *table) route(ctx context.Context, rows []int32, plan cellPlan, progress func(share float64)) [][]stop {
	n, routes := len(rows), make([][]stop, plan.probes)
	par.For(ctx, len(routes), func(rank int) { routes[rank] = make([]stop, n) })
	centres, most := rowsFrom(n, len(t.points)), max(1, min(n, 1<<18, min(t.session.LargestBuffer, t.session.Room())/(16*plan.probes)))
	lists := t.newLists(most, plan.probes, oneRun(centres), false)
	defer lists.free()
	for some := range slices.Chunk(rows, most) {
		lists.compare(oneRun(some))
		lists.check(ctx, some, func(int32) []int32 { return centres })
		lists.read(ctx, some, func(i int, hits []Hit) {
			for rank, h := range hits {
				routes[rank][some[i]] = stop{uint16(int(h.Slot) - n), uint16(math.Float32bits(h.Distance-hits[0].Distance) >> 16)}
			}
		})
		lists.empty()
		progress(float64(some[len(some)-1]) / float64(n))
	}
	return routes
}

// countProbes returns how many cells of its route each row should probe, by the neighbours that its own cell gave.
func (l *deviceLists) countProbes(ctx context.Context, rows []int32, routes [][]stop) []uint8 {
	probes := make([]uint8, len(rows))
	l.read(ctx, rows, func(row int, hits []Hit) {
		best := nearest{hits: hits, count: l.count}
		within, count := float32(best.margin())*best.radius(), 1
		for best.radius() > 0 && count < len(routes) && math.Float32frombits(uint32(routes[count][row].beyond)<<16) < within {
			count++
		}
		probes[row] = uint8(count)
	})
	return probes
}

// offerBack enters each vector in the lists of those of its neighbours that have missed it.
func offerBack(ctx context.Context, near [][]Hit, k int) {
	missed, start := par.Deal(ctx, len(near), 1+len(near)/batch, func(lo, hi int, to par.Dealer[offer]) {
		for row := int32(lo); row < int32(hi); row++ {
			for _, h := range near[row] {
				if theirs := near[h.Slot]; (len(theirs) < k || h.Distance < theirs[k-1].Distance) && Rank(theirs, row) < 0 {
					to.Put(int(h.Slot/batch), offer{h.Slot, Hit{row, h.Distance}})
				}
			}
		}
	})
	par.For(ctx, len(start)-1, func(bucket int) {
		for _, o := range missed[start[bucket]:start[bucket+1]] {
			near[o.owner] = keepNearest(near[o.owner], o.Hit, k)
		}
	})
}
