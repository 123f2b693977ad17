package space

import (
	"bytes"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/snapshot"
)

// Version is a snapshot with its number.
type Version struct {
	*snapshot.Snapshot
	Number uint64
	// Clusters is nil in a snapshot of format 1.
	Clusters *clusters.Set

	// lists has, until the version is adopted, the neighbours that its re-solve had
	// to search for: for each row, a byte that says whether it has any, and those.
	lists []byte

	tree lazy[kdtree.Tree] // for near queries
}

// listsMagic starts a body that has lists before its snapshot.
const listsMagic = "embedd-lists-1\n"

// clustersMagic starts a body that has clusters before its snapshot, and after any lists. Since format 2.
const clustersMagic = "embedd-clusters-1\n"

// memoryMagic starts what the clusters remember, which follows them. Since format 3.
const memoryMagic = "embedd-memory-1\n"

// MarshalBinary returns the version's body.
func (v *Version) MarshalBinary() ([]byte, error) {
	body, err := v.Snapshot.MarshalBinary()
	if v.Clusters != nil && err == nil {
		w := wire.Writer(clustersMagic)
		v.Clusters.Write(&w)
		w = append(w, memoryMagic...)
		v.Clusters.WriteMemory(&w)
		body = append(w, body...)
	}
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
	if rest, carried := bytes.CutPrefix(body, []byte(clustersMagic)); carried {
		in := wire.NewReader(rest)
		v.Clusters, body = clusters.Read(in), in.Rest()
		if err := in.Close(); err != nil {
			return v, err
		}
	}
	if rest, carried := bytes.CutPrefix(body, []byte(memoryMagic)); carried && v.Clusters != nil {
		in := wire.NewReader(rest)
		v.Clusters.ReadMemory(in)
		body = in.Rest()
		if err := in.Close(); err != nil {
			return v, err
		}
	}
	err := v.UnmarshalBinary(body)
	if err == nil && v.Clusters != nil && len(v.Clusters.Finest) != len(v.Slots) {
		err = wire.ErrDamaged
	}
	return v, err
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
