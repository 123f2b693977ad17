package format

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// A short file can stand for a huge graph, by a size line, by defaults, or by edges between whole subgraphs.
// The limits here keep memory in proportion to what a file holds.

// maxDeclared is the default of a daemon's limits.nodes.
const maxDeclared = 50_000_000

// allowance returns how many nodes, edges or attributes a file of some size may imply.
func allowance(size int) int { return 250_000 + 10*size }

var errImplied = errors.New("the file's defaults and subgraphs stand for far more edges and attributes than it has bytes, which is the limit")

// checkDeclared refuses a size line that declares more nodes than a space holds.
func checkDeclared(nodes, line int) error {
	if nodes > maxDeclared {
		return fmt.Errorf("line %d: the file declares %d nodes, and the limit is 50 million, the default of limits.nodes", line, nodes)
	}
	return nil
}

// declared returns the places, from 0, of the nodes that a file declares by their number. If it has far too
// few records to name them, that number may be wrong: it asks, or with SkipBad returns those that are named.
func (r *reader) declared(nodes, records int, named func() []int) (iter.Seq[int], error) {
	if nodes <= allowance(records) {
		return func(yield func(int) bool) {
			for k := range nodes {
				if !yield(k) {
					return
				}
			}
		}, nil
	}
	if !r.SkipBad {
		cause := fmt.Errorf("the file declares %d nodes but has only %d entries, so nearly all would have no edge; correct the number, or leave those out", nodes, records)
		return nil, ask(cause, Choice{Flags: "--skip-bad", What: "only the nodes that the file names"})
	}
	r.notice("the file declares %d nodes; those that it does not name were left out", nodes)
	places := named()
	slices.Sort(places)
	return slices.Values(slices.Compact(places)), nil
}
