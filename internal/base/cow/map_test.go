package cow

import (
	"maps"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
)

func TestViewsOfAMapStayAsTheyWere(t *testing.T) {
	var m Map[int, int]
	var views []Map[int, int]
	var wants []map[int]int
	want, random := map[int]int{}, rng.New(1)
	for step := range 8000 {
		if key := random.IntN(500); step < 3000 && step%4 > 0 { // it grows, and then shrinks
			m.Set(key, step)
			want[key] = step
		} else {
			m.Delete(key)
			delete(want, key)
		}
		if step%200 == 0 {
			views, wants = append(views, m.View()), append(wants, maps.Clone(want))
		}
	}
	for k, view := range views {
		if !maps.Equal(maps.Collect(view.All()), wants[k]) || view.Len() != len(wants[k]) || view.Get(7) != wants[k][7] {
			t.Fatalf("view %d has changed", k)
		}
	}
}
