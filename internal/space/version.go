package space

import (
	"bytes"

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

	tree lazy[kdtree.Tree] // for near queries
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

func (v *Version) lacksIndex() bool {
	return len(v.Slots) > worthIndexing && v.tree.built.Load() == nil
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
