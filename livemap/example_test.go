package livemap_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/livemap"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func edge(a, b string) api.Event { return api.Event{Op: api.OpEdge, Source: a, Target: b} }

func Example() {
	ctx := context.Background()
	m := must(livemap.New(map[string]any{"preserve": "distances"}))
	if err := m.Apply(edge("ada", "bob"), edge("bob", "cy"), edge("cy", "dee")); err != nil {
		log.Fatal(err)
	}
	fmt.Println("version", must(m.Solve(ctx, api.SolveRequest{})).Version)

	// A new node has its place at once, and moves no other.
	if err := m.Apply(edge("dee", "eve")); err != nil {
		log.Fatal(err)
	}
	for _, n := range must(m.Near(ctx, api.NearRequest{ID: "dee", K: 4})).Nodes[2:] {
		fmt.Printf("%s is %.0f away\n", n.ID, n.Distance)
	}
	fmt.Println("eve is", must(m.Coords(ctx, api.CoordsRequest{IDs: []api.ID{"eve"}})).Nodes[0].State)
	// Output:
	// version 1
	// bob is 2 away
	// ada is 3 away
	// eve is placed
}

func ExampleMap_Apply() {
	m := must(livemap.New(nil))
	err := m.Apply(
		api.Event{Op: api.OpNode, ID: "a", Vector: []float32{1, 0}},
		api.Event{Op: api.OpNode, ID: "b", Vector: []float32{1, 0, 0}},
		api.Event{Op: api.OpNode, ID: "c", Vector: []float32{0, 1}},
	)
	fmt.Println(errors.Is(err, api.BadRequest), must(m.Status(context.Background(), api.StatusRequest{})).Nodes)
	// Output: true 2
}

func ExampleMap_SolveIfDue() {
	m := must(livemap.New(nil))
	if err := m.Apply(edge("ada", "bob")); err != nil {
		log.Fatal(err)
	}
	for range 2 { // a program would do so on a ticker
		if reply := must(m.SolveIfDue(context.Background())); reply.Snapshot != nil {
			fmt.Println("version", reply.Version, "since the graph has", reply.Snapshot.Trigger)
		}
	}
	// Output: version 1 since the graph has changed
}

func ExampleLoad() {
	m := must(livemap.New(nil))
	var file bytes.Buffer
	if err := errors.Join(m.Apply(edge("ada", "bob"), edge("bob", "cy")), m.Save(&file)); err != nil {
		log.Fatal(err)
	}
	again := must(livemap.Load(&file))
	fmt.Println(must(again.Suggest(context.Background(), api.SuggestRequest{ID: "ada", K: 1})).Nodes[0].ID)
	// Output: cy
}
