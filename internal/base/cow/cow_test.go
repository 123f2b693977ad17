package cow

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestViewsKeepWhatTheySawWhileTheWriterGoesOn(t *testing.T) {
	type state struct {
		lists Array[[]int]
		rows  Rows[float32]
		plain [][]int // the same, as a plain copy
	}
	const width = 3
	random := rand.New(rand.NewPCG(1, 1))
	live := state{rows: NewRows[float32](width)}
	var views []state
	for step := range 20_000 {
		switch i := int32(random.IntN(len(live.plain) + 1)); {
		case int(i) == len(live.plain) || step%100 == 0:
			live.plain = append(live.plain, make([][]int, random.IntN(90))...)
			live.lists.Grow(len(live.plain))
			live.rows.Grow(len(live.plain))
		case random.IntN(500) == 0:
			views = append(views, state{live.lists.View(), live.rows.View(), slices.Clone(live.plain)})
		default:
			list, shared := live.lists.Claim(i)
			if shared {
				*list = slices.Clone(*list)
			}
			*list = slices.Insert(*list, 0, step)
			live.rows.Edit(i)[width-1] = float32(step)
			live.plain[i] = append([]int{step}, live.plain[i]...)
		}
	}
	for k, view := range append(views, live) {
		if view.lists.Len() != len(view.plain) {
			t.Fatalf("view %d has %d elements, want %d", k, view.lists.Len(), len(view.plain))
		}
		for i, want := range view.plain {
			last := append(slices.Clone(want), 0)[0]
			if list, row := *view.lists.At(int32(i)), view.rows.At(int32(i)); !slices.Equal(list, want) || !slices.Equal(row, []float32{0, 0, float32(last)}) {
				t.Fatalf("view %d has %v and %v at %d, want %v", k, list, row, i, want)
			}
		}
	}
}
