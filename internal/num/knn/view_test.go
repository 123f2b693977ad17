package knn

import (
	"bytes"
	"context"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/rng"
)

// stored returns all lists of an index as Append writes them.
func stored(ix *Index) []byte {
	var w wire.Writer
	for slot := range ix.slots() {
		if ix.Point(slot) != nil {
			w.Slot(slot)
			ix.Append(&w, slot, Everything)
		}
	}
	return w
}

// readAll reads what stored returned into an index that has the vectors.
func readAll(ix *Index, lists []byte) {
	for in := wire.NewReader(lists); in.More(); {
		ix.Read(in, in.Slot(), nil)
	}
	ix.Reconnect(context.Background(), ix.k, ix.cosine)
}

// restoredCopy returns an index that shares only the vectors with ix.
func restoredCopy(ix *Index) *Index {
	restored := New(ix.k, ix.cosine)
	for slot := range ix.slots() {
		if v := ix.Vector(slot); v != nil {
			restored.Restore(slot, v)
		}
	}
	readAll(restored, stored(ix))
	return restored
}

func filled(vectors [][]float32, k int) *Index {
	ix := New(k, false)
	for slot, v := range vectors {
		ix.Insert(int32(slot), v)
		ix.Update(context.Background())
	}
	return ix
}

// checkInvariants fails unless lists, holders and the writer's state agree with each other.
func checkInvariants(t *testing.T, ix *Index) {
	t.Helper()
	holders := make([][]int32, ix.slots())
	for owner := range ix.slots() {
		if ix.Point(owner) == nil {
			continue
		}
		if got, want := len(ix.Near(owner)), min(ix.k, ix.Len()-1); got != want {
			t.Fatalf("%d has %d neighbours, want %d", owner, got, want)
		}
		hits := ix.Near(owner)
		for at, h := range hits {
			sorted := at == 0 || hits[at-1].before(h)
			if !sorted || h.Slot == owner || ix.Point(h.Slot) == nil || Rank(hits, h.Slot) != at {
				t.Fatalf("the list of %d is %v", owner, hits)
			}
			holders[h.Slot] = append(holders[h.Slot], owner)
		}
		s := ix.seats.At(owner)
		if c := ix.cell(s.cell); c.members[s.at] != owner || c.reaches[s.at] != ix.reach(owner) || len(c.members) > largestCell {
			t.Fatalf("%d has the seat %v in a cell of %d", owner, *s, len(c.members))
		}
	}
	// No centre may tell of a vector that is gone.
	filed := 0
	for _, id := range ix.directory.members {
		c := ix.cell(id)
		filed += len(c.members)
		if slices.ContainsFunc(c.founders, func(slot int32) bool { return ix.Point(slot) == nil }) || !slices.Equal(c.centre, rotate(nil, new(ix.meanOf(c.founders)))) {
			t.Fatalf("the centre of cell %d is not the mean of its founders %v", id, c.founders)
		}
	}
	if filed != ix.Len() {
		t.Fatalf("the cells have %d of %d vectors", filed, ix.Len())
	}
	for slot, want := range holders {
		if got := ix.Holders(int32(slot)); !slices.Equal(got, want) {
			t.Fatalf("%d has the holders %v, want %v", slot, got, want)
		}
	}
}

// churn makes one random change. A third of the vectors that it inserts are identical.
func churn(ix *Index, vectors [][]float32, source *rng.Source) {
	slot := int32(source.IntN(len(vectors)))
	switch source.IntN(100) {
	case 0:
		ix.Remove(slot, slot+1, slot+2, slot+3, slot+4, slot+5, slot+6)
	case 1, 2:
		ix.Remove(ix.cell(slices.Min(ix.directory.members)).founders[0])
	default:
		ix.Remove(slot)
		v := vectors[source.IntN(len(vectors))]
		if slot%3 == 0 {
			v = vectors[0]
		}
		ix.Insert(slot, v)
	}
	ix.Update(context.Background())
}

func TestViewsKeepWhatTheySawWhileTheWriterGoesOn(t *testing.T) {
	vectors := blobs(exactUpTo+600, 50, 8)
	ix := filled(vectors[:exactUpTo+200], 6)
	source := rng.New(3)
	var readers sync.WaitGroup
	var checks []func()
	for range 1000 {
		churn(ix, vectors, &source)
		ix.TakeChanges()
		if source.IntN(100) > 0 {
			continue
		}
		view, want := ix.View(), restoredCopy(ix)
		check := func() { compareIndexes(t, view, want, vectors[:20]) }
		checks = append(checks, check)
		readers.Go(check)
	}
	readers.Wait()
	for _, check := range checks {
		check()
	}
	checkInvariants(t, ix)
}

func compareIndexes(t *testing.T, got, want *Index, queries [][]float32) {
	if got.Len() != want.Len() || got.Length() != want.Length() || !bytes.Equal(stored(got), stored(want)) {
		t.Error("the lists differ")
	}
	for slot := range want.slots() {
		if !slices.Equal(got.Vector(slot), want.Vector(slot)) || !slices.Equal(got.Holders(slot), want.Holders(slot)) {
			t.Errorf("the vector or the holders of %d differ", slot)
			return
		}
	}
	for _, q := range queries {
		if a, b := got.Search(got.Prepare(q), 10), want.Search(want.Prepare(q), 10); !reflect.DeepEqual(a, b) {
			t.Errorf("a search gives %v, want %v", a, b)
		}
	}
}

func TestViewsAndRestoresDoNotChangeWhatFollows(t *testing.T) {
	vectors := blobs(exactUpTo+600, 50, 8)
	plain := filled(vectors, 6)
	viewed := restoredCopy(plain)
	one, other := rng.New(4), rng.New(4)
	for step := range 2000 {
		churn(plain, vectors, &one)
		churn(viewed, vectors, &other)
		viewed.View()
		if step%500 == 250 {
			viewed = restoredCopy(viewed)
		}
	}
	compareIndexes(t, viewed, plain, vectors[:20])
}
