// Package pivot lays out a connected graph by pivot MDS (Brandes and Pich,
// 2006): classical scaling from the path lengths to a few nodes. It costs one
// search and four bytes per node for each pivot. The result has the right shape
// at large, and collapses small branches.
package pivot

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/num/par"
)

// Table holds the path lengths from some pivots to every node.
type Table struct {
	Pivots  []int32
	Lengths [][]float32 // a row per pivot
}

// Ruler measures from one node to others, as graph.Paths does.
type Ruler interface {
	From(source int32, limit int) (nodes []int32, length []float32)
}

const (
	// mostCandidates bounds the nodes among which pivots are chosen. A graph of no more nodes is
	// searched from one pivot at a time.
	mostCandidates = 4096
	// firstWave and laterWave are the numbers of pivots from which a larger one is searched at once.
	firstWave, laterWave = 4, 16
)

// Choose picks up to count pivots among n nodes, starting with first, each as far as possible from
// those before it. Each goroutine that searches calls newRuler. If ctx ends, the table has fewer.
func Choose[R Ruler](ctx context.Context, newRuler func() R, n, count int, first int32) Table {
	count = min(count, n)
	var t Table
	rulers, field := sync.Pool{New: func() any { return newRuler() }}, newCandidates(n)
	for wave := field.firstWave(first, count); ; wave = field.nextWave(t, count-len(t.Pivots)) {
		rows := make([][]float32, len(wave))
		par.For(ctx, len(wave), func(k int) {
			paths, _ := rulers.Get().(R)
			defer rulers.Put(paths)
			_, length := paths.From(wave[k], 0)
			rows[k] = slices.Clone(length)
		})
		t.Pivots, t.Lengths = append(t.Pivots, wave...), append(t.Lengths, rows...)
		if len(t.Pivots) == count || ctx.Err() != nil {
			return t
		}
		field.note(rows)
	}
}

// candidates are evenly spaced nodes, each with the length to its nearest pivot.
type candidates struct {
	stride  int
	nearest []float32
}

func newCandidates(n int) candidates {
	stride := (n + mostCandidates - 1) / mostCandidates
	return candidates{stride, slices.Repeat([]float32{math.MaxFloat32}, (n+stride-1)/stride)}
}

// firstWave returns first, and in a large graph other nodes at even steps from it.
func (c candidates) firstWave(first int32, most int) []int32 {
	wave := []int32{first}
	for k := 1; k < min(firstWave, most) && c.stride > 1; k++ {
		place := (int(first)/c.stride + k*len(c.nearest)/firstWave) % len(c.nearest)
		wave = append(wave, int32(place*c.stride))
	}
	return wave
}

// note takes in the lengths from new pivots.
func (c candidates) note(rows [][]float32) {
	for _, row := range rows {
		for k, known := range c.nearest {
			if length := row[k*c.stride]; length < known {
				c.nearest[k] = length
			}
		}
	}
}

// nextWave returns the next pivots. The lengths from those of one wave are not known yet, so lower
// bounds stand in: two nodes are at least as far apart as their lengths to any pivot differ.
func (c candidates) nextWave(t Table, most int) []int32 {
	size := min(most, laterWave)
	if c.stride == 1 {
		size = 1
	}
	var wave []int32
	for nearest := slices.Clone(c.nearest); ; {
		farthest := slices.Index(nearest, slices.Max(nearest))
		if wave = append(wave, int32(farthest*c.stride)); len(wave) == size {
			return wave
		}
		for k, known := range nearest {
			nearest[k] = t.lowerBound(k*c.stride, farthest*c.stride, known)
		}
		nearest[farthest] = -1
	}
}

// lowerBound returns one for the length between two nodes, but no more than limit.
func (t Table) lowerBound(i, j int, limit float32) (bound float32) {
	for _, row := range t.Lengths {
		if apart := float32(math.Abs(float64(row[i] - row[j]))); apart >= limit {
			return limit
		} else if apart > bound {
			bound = apart
		}
	}
	return bound
}
