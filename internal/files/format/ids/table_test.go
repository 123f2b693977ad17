package ids

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
)

func TestIDsAreNumberedByFirstAppearance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	forms := []string{"%d", "0%d", "%d0000", "n%d", "\x00%d", "a rather long id %d", "%d.0"}
	var all, distinct []string
	var want []int32
	slots := map[string]int32{}
	for range 60_000 {
		id := fmt.Sprintf(forms[random.IntN(len(forms))], random.IntN(4000))
		if _, ok := slots[id]; !ok {
			slots[id], distinct = int32(len(slots)), append(distinct, id)
		}
		all, want = append(all, id), append(want, slots[id])
	}
	for _, threads := range []int{1, 8} {
		table := New()
		var got []int32
		ctx := par.WithLimit(t.Context(), func() int { return threads })
		for step := range par.Stream(ctx, slices.Chunk(all, 250), func(ids []string) func() {
			sources, targets := make([]int32, len(ids)/2), make([]int32, len(ids)/2)
			complete := table.Look(sources, targets, func(k int) (source, target string) { return ids[2*k], ids[2*k+1] })
			return func() {
				complete()
				for k := range sources {
					got = append(got, sources[k], targets[k])
				}
			}
		}) {
			step()
		}
		if !slices.Equal(got, want) || !slices.Equal(table.All(), distinct) {
			t.Errorf("on %d threads the slots are not those of a map", threads)
		}
		for _, absent := range []string{"", "4000", "n4000", "a rather long id 4000"} {
			if slot, ok := table.Find(absent); ok {
				t.Errorf("%q has the slot %d", absent, slot)
			}
		}
	}
}
