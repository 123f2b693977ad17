// Package methods lists the ways to solve a map, with what each needs and can take.
// Other packages decide by these traits, and never by a method's name. Package recipe
// has the implementation of each.
package methods

import (
	"cmp"
	"errors"
	"fmt"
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
	// Linear says that its map is a projection of the vectors, if every node has one.
	Linear bool
	// MaxK is the largest setting k that it takes, or 0.
	MaxK int
}

// Default is the method that takes anything.
const Default = "proximal"

// The values of Method.Preserve.
const (
	Neighbors = "neighbors"
	Distances = "distances"
)

// All lists the methods.
var All = []Method{
	{Name: Default},
	{Name: "lbfgs", Nodes: 10_000, Larger: Default},
	{Name: "spectral", Preserve: Neighbors, Nodes: 250_000, Larger: Default, Direct: true, Local: true},
	{Name: "lle", Preserve: Neighbors, Nodes: 6000, Larger: "spectral", Direct: true, Vectors: true, Local: true},
	{Name: "kernel-pca", Preserve: Neighbors, Nodes: 10_000, Larger: "pca", Direct: true, Vectors: true},
	{Name: "pca", Preserve: Distances, Direct: true, Vectors: true, Linear: true},
	{Name: "classical-mds", Preserve: Distances, Nodes: 10_000, Larger: "pivotmds", Direct: true, Linear: true},
	{Name: "isomap", Preserve: Distances, Nodes: 10_000, Larger: "pivotmds", Direct: true, Local: true},
	{Name: "mvu", Preserve: Distances, Nodes: 10_000, Larger: Default, Direct: true, Local: true, Once: true},
	{Name: "pivotmds", Preserve: Distances, Direct: true},
	{Name: "coast", Preserve: Distances, Nodes: 250_000, Larger: "pivotmds", Direct: true, Local: true, MaxK: 50},
	{Name: "stablemds", Preserve: Distances, Nodes: 8000, Larger: Default, Squared: true},
	{Name: "fastmds", Preserve: Distances, Nodes: 8000, Larger: Default, Squared: true},
	{Name: "smacof", Preserve: Distances, Nodes: 8000, Larger: Default, Squared: true},
	{Name: "greedy", Preserve: Distances, Nodes: 5000, Larger: Default, Direct: true, Squared: true, Once: true},
	{Name: "sherali-adams", Preserve: Distances, Nodes: 20, Larger: "greedy", Direct: true, Squared: true, Once: true},
}

// Find returns the method with a name; "" is the default. For an unknown name it returns
// the default and false.
func Find(name string) (Method, bool) {
	name = cmp.Or(name, Default)
	for _, m := range All {
		if m.Name == name {
			return m, true
		}
	}
	return Of(Default), false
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

// ForGraphs names the direct method of the same objective that needs only edges.
func (m Method) ForGraphs() string {
	if m.Preserve == Neighbors {
		return "spectral"
	}
	return "classical-mds"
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
		return fmt.Errorf("%w: %s needs a vector for every node, and %d have none; on a graph use %s", ErrUnfit, m.Name, nodes-vectors, m.ForGraphs())
	}
	return nil
}
