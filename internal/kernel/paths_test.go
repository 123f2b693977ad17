package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomTable(r *rand.Rand, n int) []PathRow {
	table := make([]PathRow, n)
	for i := range table {
		table[i] = PathRow(guarded(r, PathLanes, 0, 9))
	}
	return table
}

func TestRelaxMatchesItsTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for trial := range 3 * PathLanes {
		table, to, lengths := randomTable(r, 9), []int32{8, 0, 3, 3, 5}[:trial%6], guarded(r, 5, 0, 2)
		for range 3 { // many lengths fall, then none, and then only one
			twin := slices.Clone(table)
			if got, want := Relax(table, 4, to, lengths), relaxGo(twin, 4, to, lengths); got != want || !slices.Equal(table, twin) {
				t.Fatalf("with %d edges a length falls: %t, want %t; or the rows differ", len(to), got, want)
			} else if !want {
				table[4][trial/3] = 1e36
			}
		}
	}
}

func TestLanesToRowsTransposes(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for n := 1; n < 4*Lanes; n++ {
		table, rows, first := randomTable(r, n), guarded(r, Lanes*n, 0, 0), n%8*Lanes
		LanesToRows(rows, table, first)
		want := make([]float32, len(rows))
		for at := range want {
			want[at] = table[at%n][first+at/n]
		}
		agreeAll(t, "LanesToRows", rows, want)
	}
}
