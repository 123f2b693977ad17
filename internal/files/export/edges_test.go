package export

import (
	"bytes"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
)

func TestEdgesThatAreNotNeededChangeNoPicture(t *testing.T) {
	svg, _ := Find("svg")
	m := mapWith(usualLabels+1, func(int) string { return "{}" })
	for k := range usualEdges + 1 {
		m.Edges = append(m.Edges, api.Edge{Source: m.Nodes[k%7*70].ID, Target: m.Nodes[k%500].ID, Weight: 1, Distance: 1})
	}
	for _, m.Look = range []format.Look{{}, {Color: "state"}, {Label: none}, {Color: "degree"}, {Color: "distortion"}, {Label: "id"}, {Edges: new(true)}} {
		bare := m
		bare.Edges, bare.OmittedEdges, bare.AllCores = nil, len(m.Edges), true
		var with, without bytes.Buffer
		if svg.Write(&with, m) != nil || svg.Write(&without, bare) != nil {
			t.Fatal("the picture cannot be written")
		}
		if differs := !bytes.Equal(with.Bytes(), without.Bytes()); differs != NeedsEdges(svg, m.Look, len(m.Nodes), len(m.Edges)) {
			t.Errorf("with %+v, whether the edges change the picture: %v", m.Look, differs)
		}
	}
}
