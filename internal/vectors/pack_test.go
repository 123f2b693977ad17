package vectors_test

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// packing is a space whose vectors go into segments, with a naive model of them.
type packing struct {
	*spacetest.Rig
	folder  string
	want    map[string][]float32
	written int // vectors
	source  rng.Source
}

func newPacking(t *testing.T, seed uint64) *packing {
	return &packing{Rig: spacetest.NewRig(t, `"k":3`), folder: t.TempDir(), want: map[string][]float32{}, source: rng.New(seed)}
}

// set returns an event with a new vector, so long that 8 are worth a segment and 512 fill one.
func (p *packing) set(id string) string {
	p.want[id] = make([]float32, api.MaxVector)
	p.source.Direction(p.want[id][:8], 1)
	event, _ := api.Event{Op: api.OpNode, ID: id, Vector: p.want[id]}.MarshalJSON()
	return string(event)
}

func (p *packing) pack() (bool, error) {
	return p.Vectors().Pack(p.T.Context(), func(int64) bool { return true })
}

// store writes the segments that the last commit had on the heap.
func (p *packing) store() {
	for _, s := range p.Segments {
		if !s.Mapped() {
			mapped, err := s.Write(p.folder)
			if err != nil || !p.Vectors().Map([]*segment.Segment{mapped}) {
				p.T.Fatalf("a segment is not mapped: %v", err)
			}
			p.written += s.Len()
		}
	}
	p.Segments = p.Vectors().Segments()
}

// batch applies a message and commits it as a lane does, with further commits while packing is due.
func (p *packing) batch(events ...string) {
	p.Seq++
	p.Apply(space.Message{Seq: p.Seq, Time: spacetest.LogTime, Data: []byte(strings.Join(events, "\n"))})
	for first := true; first || p.Vectors().Unpacked(); first = false {
		if _, err := p.pack(); err != nil {
			p.T.Fatal(err)
		}
		p.Commit()
		p.store()
	}
}

func (p *packing) rows() (rows int) {
	for _, s := range p.Segments {
		rows += s.Len()
	}
	return rows
}

func expectVectors(t *testing.T, view *space.View, want map[string][]float32) {
	t.Helper()
	for id, vector := range want {
		if slot, ok := view.Graph.Find(id); !ok || !slices.Equal(view.Vectors.Vector(slot), vector) {
			t.Fatalf("%s has lost its vector", id)
		}
	}
	if view.Vectors.Len() != len(want) {
		t.Fatalf("there are %d vectors, want %d", view.Vectors.Len(), len(want))
	}
}

func TestVectorsSurviveChurnMergesAndRestarts(t *testing.T) {
	t.Parallel()
	p := newPacking(t, 1)
	old, oldWant := p.View(), map[string][]float32{}
	for round := range 120 {
		var events []string
		for range p.source.IntN(16) {
			switch id := fmt.Sprint(p.source.IntN(80)); p.source.IntN(8) {
			case 0:
				events = append(events, fmt.Sprintf(`{"op":"delete_node","id":%q}`, id))
				delete(p.want, id)
			case 1:
				events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"vector":null}`, id))
				delete(p.want, id)
			default:
				events = append(events, p.set(id))
			}
		}
		p.batch(events...)
		switch p.source.IntN(12) {
		case 0:
			p.Compact()
		case 1, 2:
			p.Restart()
		case 3:
			p.batch(fmt.Sprintf(`{"op":"configure","settings":{"k":%d}}`, 2+round%3))
		case 4: // a view outlasts the segments' place in the space
			runtime.GC()
			expectVectors(t, old, oldWant)
			old, oldWant = p.View(), maps.Clone(p.want)
		case 5:
			p.Vectors().Purge()
			if p.batch(); p.rows() > len(p.want) {
				t.Fatalf("after a purge the segments have %d rows for %d vectors", p.rows(), len(p.want))
			}
		}
		if expectVectors(t, p.View(), p.want); p.rows() > 2*len(p.want) {
			t.Fatalf("the segments have %d rows for %d vectors", p.rows(), len(p.want))
		}
	}
	ours, theirs := p.Post()
	if len(theirs.Segments) == 0 || !slices.EqualFunc(ours.Task.Vectors, theirs.Task.Vectors, slices.Equal) {
		t.Error("a worker gets other vectors, or no segments")
	}
}

func TestATrickleMakesFewSegmentsAndFewCopies(t *testing.T) {
	t.Parallel()
	p := newPacking(t, 2)
	for i := 0; i < 600; i += 3 {
		if p.batch(p.set(fmt.Sprint(i)), p.set(fmt.Sprint(i+1)), p.set(fmt.Sprint(i+2))); len(p.Segments) > 18 {
			t.Fatalf("%d vectors lie in %d segments", len(p.want), len(p.Segments))
		}
	}
	if p.Restart(); p.written > 3*len(p.want) || p.rows() < len(p.want)-8 {
		t.Errorf("%d vectors were written %d times, and %d are packed", len(p.want), p.written, p.rows())
	}
	expectVectors(t, p.View(), p.want)
	p.Segments = p.Segments[1:]
	if _, err := p.Load(); err == nil {
		t.Error("the space loads without one of its segments")
	}
}

func TestDamageIsNotCopied(t *testing.T) {
	t.Parallel()
	p := newPacking(t, 3)
	var events []string
	for i := range 8 {
		events = append(events, p.set(fmt.Sprint(i)))
	}
	p.batch(events...)
	p.batch(`{"op":"delete_node","id":"0"}`)
	if err := os.Truncate(filepath.Join(p.folder, p.Segments[0].ID.String()), 100); err != nil {
		t.Skip("this system protects a mapped file")
	}
	p.Vectors().Purge()
	_, merging := p.pack()
	_, copying := p.Segments[0].Bytes()
	for _, err := range []error{merging, copying, p.Segments[0].Check()} {
		if !errors.Is(err, segment.ErrDamaged) {
			t.Errorf("got %v", err)
		}
	}
}
