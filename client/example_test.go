package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// Publish edges, and read where their nodes were placed.
func Example() {
	ctx := context.Background()
	c, err := client.Connect(serverURL, client.Options{})
	check(err)
	defer c.Close()
	people := c.Space("people")

	seq, err := people.Publish(ctx,
		api.Event{Op: api.OpEdge, Source: "ada", Target: "bob", Weight: new(2.0)},
		api.Event{Op: api.OpNode, ID: "ada", Attrs: map[string]any{"team": "storage"}},
	)
	check(err)

	reply, err := people.Coords(ctx, api.CoordsRequest{Request: api.Request{MinSeq: seq}, IDs: []api.ID{"ada", "eve"}})
	check(err)
	ada := reply.Nodes[0]
	fmt.Println(ada.ID, len(ada.Coords), ada.State, string(ada.Attrs), reply.Missing)

	_, err = people.Near(ctx, api.NearRequest{ID: "eve"})
	fmt.Println(errors.Is(err, api.UnknownNode))
	// Output:
	// ada 2 placed {"team":"storage"} [eve]
	// true
}

// Consume snapshot events, and read each version's coordinates.
func ExampleSpace_WatchSnapshots() {
	ctx := context.Background()
	c, err := client.Connect(serverURL, client.Options{})
	check(err)
	defer c.Close()
	roads := c.Space("roads")

	snapshots, err := roads.WatchSnapshots(ctx, client.WatchOptions{})
	check(err)
	defer snapshots.Stop()

	seq, err := roads.Publish(ctx,
		api.Event{Op: api.OpConfigure, Settings: map[string]any{"preserve": "distances", "dim": 1}},
		api.Event{Op: api.OpNode, ID: "Aden", Pin: []float32{0}},
		api.Event{Op: api.OpNode, ID: "Cali", Pin: []float32{5}},
		api.Event{Op: api.OpEdge, Source: "Aden", Target: "Bern", Distance: new(2.0)},
		api.Event{Op: api.OpEdge, Source: "Bern", Target: "Cali", Distance: new(3.0)},
	)
	check(err)
	_, err = roads.Solve(ctx, api.SolveRequest{Request: api.Request{MinSeq: seq}})
	check(err)

	snapshot, err := snapshots.Next(ctx)
	check(err)
	for node, err := range roads.AllNodes(ctx, api.ListRequest{Request: api.Request{MinSeq: snapshot.AppliedSeq}, Version: snapshot.Version}) {
		check(err)
		fmt.Printf("%s %.1f %s\n", node.ID, node.Coords[0], node.State)
	}
	// Output:
	// Aden 0.0 pinned
	// Cali 5.0 pinned
	// Bern 2.0 solved
}
