package order

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
)

// expectChains compares each way of reading a view with a plain list, in which forgotten links have the time Never.
func expectChains(t *testing.T, view *Log, all []Link, nodes int32) {
	t.Helper()
	first, _ := view.Span()
	for node := range nodes {
		for _, role := range []Role{Source, Target} {
			want := slices.DeleteFunc(slices.Clone(all[first:]), func(l Link) bool { return l.Ends[role] != node || l.Time == Never })
			var got []Link
			oldest := int64(-1)
			for position, link := range view.Of(node, role) {
				got, oldest = append(got, link), position
			}
			if slices.Reverse(got); !slices.Equal(got, want) {
				t.Fatalf("node %d has %v as %d, want %v", node, got, role, want)
			}
			if oldest >= 0 && !slices.Equal(view.Later(nil, oldest, role, len(all)), want[1:]) {
				t.Fatalf("the later links of node %d differ from %v", node, want)
			}
		}
	}
}

func TestViewsMatchAPlainListWhileTheLogGoesOn(t *testing.T) {
	const nodes, edges = 30, 200
	var log Log
	var all []Link
	var checks []func()
	forget := func(gone func(Link) bool) {
		for k, link := range all {
			if gone(link) {
				all[k].Time = Never
			}
		}
	}
	for source := rng.New(1); len(all) < 6000; {
		a, b := int32(source.IntN(nodes)), int32(source.IntN(nodes))
		switch draw := source.IntN(500); {
		case draw < 2:
			log.ForgetNode(a)
			forget(func(l Link) bool { return slices.Contains(l.Ends[:], a) })
		case draw < 20:
			log.ForgetEdge(a, b)
			forget(func(l Link) bool { return l.Ends == [2]int32{a, b} || l.Ends == [2]int32{b, a} })
		case draw < 22:
			view, then := log.View(Never), slices.Clone(all)
			checks = append(checks, func() { expectChains(t, view, then, nodes) })
		default:
			all = append(all, Link{Ends: [2]int32{a, b}, Time: int64(len(all))})
			log.Add(all[len(all)-1])
			log.Trim(Never, edges)
		}
	}
	if first, end := log.Span(); end-first > int64(room(edges)+chunkSize) || end-first < chunkSize || len(checks) < 10 {
		t.Errorf("the log goes from %d to %d, after %d views", first, end, len(checks))
	}
	for _, check := range checks {
		check()
	}
}
