package format

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

// node checks a node that is a row of its file, counts it, and passes it on.
func (r *reader) node(n Node) (err error) {
	if r.Kind != "" && n.ID != "" && !strings.HasPrefix(n.ID, r.Kind+":") {
		n.ID = r.Kind + ":" + n.ID
	}
	if r.Matrix != "" && n.Vector != nil {
		return errors.New("--matrix is for a square matrix, and the file has vectors")
	}
	if r.unpacksBits() && n.Vector != nil {
		n.checked = false
		if n.Vector, err = unpackBits(n.Vector); err != nil {
			return fmt.Errorf("line %d: %w", n.Line, err)
		}
	}
	if err := cmp.Or(api.CheckID(n.ID), r.checkVector(n)); err != nil {
		return r.bad(n.Line, err)
	}
	if r.Kinds != nil && !r.Nodes && !r.hasKind(n.ID) {
		return fmt.Errorf("--kinds is for files of edges alone, and this one has the node %.60q", n.ID)
	}
	r.Taken++
	if r.Text != nil {
		for name := range n.Attrs {
			r.noteAttr(name)
		}
	}
	if r.spread != nil {
		r.spread.Add(n.Vector)
	}
	return r.sink.Node(n)
}

// checkValues spares the reader the check of a sound vector's values, so that a task can make it.
func (n *Node) checkValues() { n.checked = n.Vector != nil && api.Vector(n.Vector).Check() == nil }

func (r *reader) checkVector(n Node) error {
	v := api.Vector(n.Vector)
	if v == nil {
		return nil
	}
	if !n.checked {
		if err := v.Check(); err != nil {
			return err
		}
	}
	r.vectorLength = cmp.Or(r.vectorLength, len(v))
	if len(v) != r.vectorLength {
		return fmt.Errorf("the vector has the wrong length: %d values, where the first has %d", len(v), r.vectorLength)
	}
	return nil
}

// numbered is node for a row without an id. A row beyond the last of Options.IDs is only counted,
// so that the caller can name both counts.
func (r *reader) numbered(n Node) error {
	if n.ID = r.nextNumber(); n.ID == "" && r.FirstRow+r.Numbered > len(r.IDs) {
		r.Skipped["without an id"]++
		return nil
	}
	return r.node(n)
}

// nextNumber returns the id of the next row that has none, or "" beyond the last of Options.IDs.
func (r *reader) nextNumber() string {
	row := r.FirstRow + r.Numbered
	r.Numbered++
	switch {
	case r.IDs == nil:
		return strconv.Itoa(r.FirstID + row)
	case row < len(r.IDs):
		return r.IDs[row]
	}
	return ""
}

// edge checks an edge that is a row of its file, counts it, and passes it on.
func (r *reader) edge(e Edge) error {
	if err := r.numbering.add(&e); err != nil {
		return err
	}
	if err := r.checkEdge(&e); err != nil {
		return r.bad(e.Line, err)
	}
	if r.Nodes {
		r.Skipped["edges in a file of nodes"]++
		return nil
	}
	r.Taken++
	return r.passEdge(e)
}

func (r *reader) checkEdge(e *Edge) error {
	switch {
	case e.Source == "" || e.Target == "":
		return errors.New("an edge needs both a source and a target")
	case event.Overflows(e.Weight) || event.Overflows(e.Distance):
		return errors.New("the weight or the distance overflows float32")
	case e.Distance < 0:
		return fmt.Errorf("the distance %v is negative", e.Distance)
	}
	source, target := r.withKinds(e)
	if err := api.CheckID(source); err != nil {
		return err
	}
	return api.CheckID(target)
}

// passEdge passes on an edge that was checked.
func (r *reader) passEdge(e Edge) error {
	if r.unpacksBits() {
		return errors.New("--bits is for vectors of bytes, and the file has edges")
	}
	e.Source, e.Target = r.withKinds(&e)
	if err := r.sink.Edge(e); err != nil || r.Kinds == nil {
		return err
	}
	return r.passKinds(e.Line, func() {
		r.kinded.Add(e.Source)
		r.kinded.Add(e.Target)
	})
}
