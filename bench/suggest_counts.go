package main

import (
	"math"
	"strings"
)

// count scores every node for one, by brute force. It counts the edges of positive weight.
type count struct {
	name  string
	score func(c *counter, u int32, scores []float64)
}

// counter has a trial's graph in the form that the counts read.
type counter struct {
	neighbors [][]int32
	recent    []float64 // the edges of the last 30 days
	kinds     []string
}

func (c *counter) degree(v int32) float64 { return float64(len(c.neighbors[v])) }

var counts = []count{
	{"popularity", func(c *counter, _ int32, scores []float64) {
		for v := range scores {
			scores[v] = c.degree(int32(v))
		}
	}},
	{"popularity in the last 30 days", func(c *counter, _ int32, scores []float64) { copy(scores, c.recent) }},
	{"2-hop", func(c *counter, u int32, scores []float64) {
		for _, w := range c.neighbors[u] {
			for _, v := range c.neighbors[w] {
				scores[v] += 1 / c.degree(w)
			}
		}
	}},
	{"3-hop", func(c *counter, u int32, scores []float64) {
		second := make([]float64, len(scores))
		for _, w := range c.neighbors[u] {
			share := 1 / math.Sqrt(c.degree(w))
			for _, x := range c.neighbors[w] {
				second[x] += share
			}
		}
		for x, share := range second {
			if share > 0 {
				share /= math.Sqrt(c.degree(int32(x)))
				for _, v := range c.neighbors[x] {
					scores[v] += share
				}
			}
		}
	}},
}

func newCounter(t *linkTrial) *counter {
	n := t.graph.Nodes()
	c := &counter{neighbors: make([][]int32, n), recent: make([]float64, n), kinds: make([]string, n)}
	for a := range t.graph.All() {
		if kind, _, ok := strings.Cut(t.graph.ID(a), ":"); ok {
			c.kinds[a] = kind
		}
		for b, e := range t.graph.Neighbors(a, 0) {
			if e.Weight <= 0 {
				continue
			}
			c.neighbors[a] = append(c.neighbors[a], b)
			if t.clock-e.Time < month.Microseconds() {
				c.recent[a]++
			}
		}
	}
	return c
}

// hitRates returns the hit@10 of each count, among the nodes of the wanted one's kind. A node that
// ties for the tenth place is a hit by its chance in a draw.
func (t *linkTrial) hitRates() []float64 {
	c, rates, scores := newCounter(t), make([]float64, len(counts)), make([]float64, t.graph.Nodes())
	for k, each := range counts {
		for _, pair := range t.held {
			u, wanted := pair[0], pair[1]
			clear(scores)
			each.score(c, u, scores)
			scores[u] = -1
			for v := range t.graph.Neighbors(u, 0) {
				scores[v] = -1
			}
			var above, level float64
			for v := 0; v < len(scores) && above < 10; v++ {
				switch {
				case scores[v] < scores[wanted] || c.kinds[v] != c.kinds[wanted]:
				case scores[v] > scores[wanted]:
					above++
				default:
					level++
				}
			}
			if above < 10 {
				rates[k] += min(1, (10-above)/level) / float64(len(t.held))
			}
		}
	}
	return rates
}
