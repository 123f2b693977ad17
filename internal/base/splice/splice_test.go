package splice

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/base/wire"
)

func TestAnEditGivesTheTableThatIsMadeRowByRow(t *testing.T) {
	source := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		var e Edit
		var old, values, want []int
		moved := map[int32]int32{}
		for step := range source.IntN(12) {
			from, to, row := int32(len(old)/2), int32(len(want)/2), []int{step, -step}
			switch source.IntN(4) {
			case 0:
				e.Removed, old = append(e.Removed, from), append(old, row...)
				continue
			case 1:
				e.Added, e.Written, values = append(e.Added, to), append(e.Written, to), append(values, row...)
			case 2:
				e.Written, values, old, moved[from] = append(e.Written, to), append(values, row...), append(old, 99, 99), to
			default:
				old, moved[from] = append(old, row...), to
			}
			want = append(want, row...)
		}
		var w wire.Writer
		e.Write(&w)
		in := wire.NewReader(w)
		if got := Column(Read(in, len(old)/2), old, values, 2); !slices.Equal(got, want) || in.Close() != nil {
			t.Fatalf("%+v turns %v into %v, not %v: %v", e, old, got, want, in.Close())
		}
		for from := range int32(len(old) / 2) {
			to, stays := moved[from]
			if got, kept := e.Row(from); kept != stays || kept && got != to {
				t.Fatalf("%+v takes the row %d to %d, %v", e, from, got, kept)
			}
		}
	}
}

func TestAnEditOfAnotherTableIsRefused(t *testing.T) {
	for _, e := range []Edit{{Removed: []int32{3}}, {Added: []int32{4}}, {Written: []int32{1, 1}}, {Removed: []int32{-1}}} {
		var w wire.Writer
		e.Write(&w)
		in := wire.NewReader(w)
		if Read(in, 3); in.Close() == nil {
			t.Errorf("%+v passed for a table of 3 rows", e)
		}
	}
}
