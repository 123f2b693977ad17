package pack

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPiecesEndApartAndThenStay(t *testing.T) {
	for seed := range uint64(12) {
		r, dim := rand.New(rand.NewPCG(seed, 1)), 1+int(seed%2)
		pieces := make([]Piece, 300)
		for k := range pieces {
			radius := math.Pow(r.Float64(), 12) * 40
			pieces[k] = Piece{Radius: radius, Low: [2]float64{-radius, 0}, High: [2]float64{radius / 2, 0}, Claim: r.IntN(3), Fixed: k == 0}
			for axis := range dim {
				pieces[k].Centre[axis] = 50 * r.Float64()
			}
		}
		fixed := pieces[0]
		[]func([]Piece, float64, int){Arrange, Separate}[seed/2%2](pieces, 2, dim)
		for i, p := range pieces {
			for _, q := range pieces[:i] {
				if math.Hypot(p.Centre[0]-q.Centre[0], p.Centre[1]-q.Centre[1]) < p.Radius+q.Radius+0.99 {
					t.Fatalf("seed %d: %v meets %v", seed, p, q)
				}
			}
		}
		before := slices.Clone(pieces)
		if Separate(pieces, 2, dim); !slices.Equal(before, pieces) || pieces[0] != fixed {
			t.Errorf("seed %d: pieces moved without need", seed)
		}
	}
}
