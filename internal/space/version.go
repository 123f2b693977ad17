package space

import (
	"bytes"
	"sync"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/snapshot"
)

// Version is a snapshot with its number.
type Version struct {
	*snapshot.Snapshot
	Number uint64

	// lists has, until the version is adopted, the neighbours that its re-solve had
	// to search for: for each row, a byte that says whether it has any, and those.
	lists []byte

	indexed sync.Once
	tree    *kdtree.Tree
}

// listsMagic starts a body that has lists before its snapshot.
const listsMagic = "embedd-lists-1\n"

// MarshalBinary returns the version's body.
func (v *Version) MarshalBinary() ([]byte, error) {
	body, err := v.Snapshot.MarshalBinary()
	if v.lists == nil || err != nil {
		return body, err
	}
	w := wire.Writer(listsMagic)
	w.Text(string(v.lists))
	return append(w, body...), nil
}

// splitBody returns the lists of a body, or nil, and its snapshot.
func splitBody(body []byte) (lists, rest []byte) {
	rest, carried := bytes.CutPrefix(body, []byte(listsMagic))
	if !carried {
		return nil, body
	}
	in := wire.NewReader(rest)
	return in.Take(in.Int()), in.Rest()
}

// DecodeVersion reads a body.
func DecodeVersion(number uint64, body []byte) (*Version, error) {
	v := &Version{Snapshot: new(snapshot.Snapshot), Number: number}
	v.lists, body = splitBody(body)
	return v, v.UnmarshalBinary(body)
}

func (v *Version) dim() int {
	_, dim := v.Reference.Coords()
	return dim
}

// Index builds the index for near queries unless it exists. That takes a while
// on a large map, so do it before locking the space.
func (v *Version) Index() *kdtree.Tree {
	v.indexed.Do(func() { v.tree = kdtree.New(v.Reference.Coords()) })
	return v.tree
}

func encodeLists(ix *knn.Index, rows int) []byte {
	w := wire.Writer{}
	for row := range int32(rows) {
		if ix.Point(row) == nil {
			w.Byte(0)
		} else {
			w.Byte(1)
			ix.Append(&w, row, knn.AllLists)
		}
	}
	return w
}

// adoptLists replaces the index by the one that a version carries, which is of the
// log up to seq. Vectors that were set since are inserted again.
func (s *Space) adoptLists(v *Version, seq uint64) {
	old, in := s.index, wire.NewReader(v.lists)
	s.index = knn.New(s.meta.Active.K, false)
	for row, slot := range v.Slots {
		if in.Byte() == 0 {
			continue
		}
		if s.alive(slot, v.Serials[row]) && s.nodes[slot].vectorSeq <= seq && old.Point(slot) != nil {
			s.index.Restore(slot, old.Vector(slot))
		}
		s.index.Read(in, slot, v.Slots)
	}
	s.index.Reconnect(s.meta.Active.K, s.meta.Active.Metric == api.Cosine)
	for slot := range s.graph.All() {
		if old.Point(slot) != nil && s.index.Point(slot) == nil {
			s.insertVector(slot, old.Vector(slot))
		}
	}
	s.pending.rewrite = true
}
