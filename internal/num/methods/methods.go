// Package methods lists the ways to solve a map, with what each needs and can take.
package methods

import (
	"errors"
	"fmt"
	"slices"
)

// Method describes one. docs/choosing.md has the same table.
type Method struct {
	Name string
	// Preserve is the objective that it belongs to, or "" for either.
	Preserve string
	// Nodes is the most that it takes, or 0. Larger is what to use beyond that.
	Nodes  int
	Larger string
	// Direct says that it has an objective of its own, and starts from nothing each time.
	Direct bool
	// Vectors says that every node needs one. Local says that it sees vectors only
	// through their nearest neighbours.
	Vectors, Local bool
	// Squared says that its loss must be a weighted squared error.
	Squared bool
	// Once says that it is too slow for a space.
	Once bool
}

// Default is the method that takes anything.
const Default = "proximal"

const neighbors, distances = "neighbors", "distances"

// All lists the methods.
var All = []Method{
	{Name: Default},
	{Name: "lbfgs", Nodes: 10_000, Larger: Default},
	{Name: "spectral", Preserve: neighbors, Nodes: 250_000, Larger: Default, Direct: true, Local: true},
	{Name: "lle", Preserve: neighbors, Nodes: 6000, Larger: "spectral", Direct: true, Vectors: true, Local: true},
	{Name: "kernel-pca", Preserve: neighbors, Nodes: 10_000, Larger: "pca", Direct: true, Vectors: true},
	{Name: "pca", Preserve: distances, Direct: true, Vectors: true},
	{Name: "classical-mds", Preserve: distances, Nodes: 10_000, Larger: "pivotmds", Direct: true},
	{Name: "isomap", Preserve: distances, Nodes: 10_000, Larger: "pivotmds", Direct: true, Local: true},
	{Name: "mvu", Preserve: distances, Nodes: 10_000, Larger: Default, Direct: true, Local: true, Once: true},
	{Name: "pivotmds", Preserve: distances, Direct: true},
	{Name: "coast", Preserve: distances, Nodes: 250_000, Larger: "pivotmds", Direct: true, Local: true},
	{Name: "stablemds", Preserve: distances, Nodes: 8000, Larger: Default, Squared: true},
	{Name: "fastmds", Preserve: distances, Nodes: 8000, Larger: Default, Squared: true},
	{Name: "smacof", Preserve: distances, Nodes: 8000, Larger: Default, Squared: true},
	{Name: "greedy", Preserve: distances, Nodes: 5000, Larger: Default, Direct: true, Squared: true, Once: true},
	{Name: "sherali-adams", Preserve: distances, Nodes: 20, Larger: "greedy", Direct: true, Squared: true, Once: true},
}

// MaxBasis bounds the eigenvectors of coast.
const MaxBasis = 50

// Find returns the method with a name; "" is the default.
func Find(name string) (Method, bool) {
	k := slices.IndexFunc(All, func(m Method) bool { return m.Name == name || name == "" })
	return All[max(k, 0)], k >= 0
}

// Of is Find for a name that was checked.
func Of(name string) Method {
	m, _ := Find(name)
	return m
}

// Names returns the names of all.
func Names() (names []string) {
	for _, m := range All {
		names = append(names, m.Name)
	}
	return names
}

// CheckLive returns an error unless a space can have the method.
func (m Method) CheckLive() error {
	if m.Once {
		return fmt.Errorf("the method %s is too slow for a live space; use it with embedd embed", m.Name)
	}
	return nil
}

// ErrUnfit marks a method that cannot take a problem.
var ErrUnfit = errors.New("the method does not fit")

// Check returns an error unless the method takes some nodes, of which some have a vector.
func (m Method) Check(nodes, vectors int) error {
	switch {
	case m.Nodes > 0 && nodes > m.Nodes:
		larger := Of(m.Larger)
		for larger.Nodes > 0 && nodes > larger.Nodes {
			larger = Of(larger.Larger)
		}
		return fmt.Errorf("%w: %s takes up to %d nodes, and there are %d; use %s", ErrUnfit, m.Name, m.Nodes, nodes, larger.Name)
	case m.Vectors && vectors < nodes:
		instead := map[string]string{neighbors: "spectral", distances: "classical-mds"}[m.Preserve]
		return fmt.Errorf("%w: %s needs a vector for every node, and %d have none; on a graph use %s", ErrUnfit, m.Name, nodes-vectors, instead)
	}
	return nil
}
