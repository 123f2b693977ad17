package graph

import (
	"slices"
	"strconv"
	"testing"
)

func TestASampleIsEvenlySpacedHoweverTheHubGrew(t *testing.T) {
	const degree = 3001
	var g Graph
	for i := range degree + 1 {
		g.Add(strconv.Itoa(i))
	}
	for i := range int32(degree) {
		to := 1 + i*7%degree
		g.SetEdge(0, to, Edge{Weight: float64(to)})
	}
	for _, limit := range []int{0, 1, 33, 3000, 3001, 9999} {
		var got, want []int32
		for to, e := range g.Sample(0, limit, 0.5) {
			if e.Weight != float64(to) {
				t.Fatalf("node %d comes with the edge %+v", to, e)
			}
			got = append(got, to)
		}
		count := min(limit, degree)
		for k := range count {
			want = append(want, int32(1+(k*degree+degree/2)/count))
		}
		if !slices.Equal(got, want) {
			t.Errorf("limit %d: got %v, want %v", limit, got, want)
		}
	}
}
