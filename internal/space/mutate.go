package space

import (
	"encoding/json"
	"maps"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/jsonout"
)

// The functions here are all that changes nodes and edges. Events and the replay
// of a journal share them, so the two cannot disagree.

func (s *Space) initNode(slot int32, serial uint64, touched int64) {
	for len(s.nodes) <= int(slot) {
		s.nodes = append(s.nodes, node{})
	}
	s.nodes[slot].serial, s.nodes[slot].touched = serial, touched
	s.text += len(s.graph.ID(slot))
}

// removeNode returns the nodes that it leaves without an edge.
func (s *Space) removeNode(slot int32) (orphans []int32) {
	for to, e := range s.graph.Neighbors(slot, 0) {
		s.forgetEdge(slot, to, e)
		if s.graph.Degree(to) == 1 {
			orphans = append(orphans, to)
		}
	}
	s.setAttrs(slot, "")
	s.text -= len(s.graph.ID(slot))
	delete(s.weights, slot)
	delete(s.pins, slot)
	s.erased = true
	s.index.Forget(slot)
	s.live.Forget(slot)
	s.graph.Remove(slot)
	return orphans
}

func (s *Space) setAttrs(slot int32, attrs string) {
	s.text += len(attrs) - len(s.nodes[slot].attrs)
	s.nodes[slot].attrs = attrs
}

func (s *Space) setWeight(slot int32, weight float64) {
	if s.weights[slot] = weight; weight == 1 {
		delete(s.weights, slot)
	}
}

func (s *Space) setPin(slot int32, at []float32) {
	if len(at) == 0 {
		s.live.Set(slot, s.pins[slot], incremental.Placed)
		delete(s.pins, slot)
		return
	}
	s.pins[slot] = at
	s.live.Set(slot, at, incremental.Pinned)
}

// setEdge also touches the ends. oldWeight is 0 for a new edge.
func (s *Space) setEdge(a, b int32, oldWeight float64, e graph.Edge) {
	if oldWeight < 0 {
		s.negative--
	}
	if e.Weight < 0 {
		s.negative++
	}
	s.graph.SetEdge(a, b, e)
	s.nodes[a].touched, s.nodes[b].touched = max(s.nodes[a].touched, e.Time), max(s.nodes[b].touched, e.Time)
}

func (s *Space) removeEdge(a, b int32) bool {
	e, ok := s.graph.Edge(a, b)
	if ok {
		s.forgetEdge(a, b, e)
		s.graph.RemoveEdge(a, b)
	}
	return ok
}

func (s *Space) forgetEdge(a, b int32, e graph.Edge) {
	if e.Weight < 0 {
		s.negative--
	}
	if s.window != nil {
		s.window.forget(pairOf(a, b))
	}
}

// mergeAttrs applies one JSON object to another, key by key; null removes a key.
func mergeAttrs(stored, update string) (string, error) {
	merged := map[string]json.RawMessage{}
	for _, object := range []string{stored, update} {
		if object == "" {
			continue
		}
		if err := json.Unmarshal([]byte(object), &merged); err != nil {
			return "", api.Errorf(api.BadRequest, `"attrs": %v`, err)
		}
	}
	maps.DeleteFunc(merged, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	if len(merged) == 0 {
		return "", nil
	}
	out, err := jsonout.Marshal(merged)
	if err != nil {
		return "", api.Errorf(api.BadRequest, `"attrs": %v`, err)
	}
	if len(out) > api.MaxAttrsBytes {
		return "", api.Errorf(api.TooLarge, `the node's "attrs" would take %d bytes; the limit is %d`, len(out), api.MaxAttrsBytes)
	}
	return string(out), nil
}
