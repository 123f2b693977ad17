package layout

import (
	"bytes"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/snapshot"
)

// Version is a snapshot with its number.
type Version struct {
	*snapshot.Snapshot
	Number uint64
	// Clusters is nil in a snapshot of format 1.
	Clusters *clusters.Set

	// Lists has, until the version is adopted, the neighbours that its re-solve had to search for, or nil.
	Lists []byte
	// Tree is for near queries, which build it.
	Tree Lazy[kdtree.Tree]

	// A local version differs from the one before only in the rewritten slots, and in those of nodes that are gone.
	local     bool
	rewritten []int32
	delta     wire.Writer // its body, unless that is whole
}

// listsMagic starts a body that has lists before its snapshot.
const listsMagic = "embedd-lists-1\n"

// clustersMagic starts a body that has clusters before its snapshot, and after any lists. Since format 2.
const clustersMagic = "embedd-clusters-1\n"

// memoryMagic starts what the clusters remember, which follows them. Since format 3.
const memoryMagic = "embedd-memory-1\n"

// MarshalBinary returns the version as a whole body.
func (v *Version) MarshalBinary() ([]byte, error) {
	body, err := v.Snapshot.MarshalBinary()
	if v.Clusters != nil && err == nil {
		w := wire.Writer(clustersMagic)
		v.Clusters.Write(&w)
		w = append(w, memoryMagic...)
		v.Clusters.WriteMemory(&w)
		body = append(w, body...)
	}
	if v.Lists == nil || err != nil {
		return body, err
	}
	w := wire.Writer(listsMagic)
	w.Text(string(v.Lists))
	return append(w, body...), nil
}

// SplitBody returns the lists of a body, or nil, and its snapshot.
func SplitBody(body []byte) (lists, rest []byte) {
	rest, carried := bytes.CutPrefix(body, []byte(listsMagic))
	if !carried {
		return nil, body
	}
	in := wire.NewReader(rest)
	return in.Take(in.Int()), in.Rest()
}

func decodeWhole(number uint64, body []byte) (*Version, error) {
	v := &Version{Snapshot: new(snapshot.Snapshot), Number: number}
	v.Lists, body = SplitBody(body)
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

// Has reports whether the version has the node with a slot and a serial number.
func (v *Version) Has(slot int32, serial uint64) bool {
	_, ok := v.Row(slot, serial)
	return ok
}

// ClusterSet returns the version's Clusters. It is nil for no version.
func (v *Version) ClusterSet() *clusters.Set {
	if v == nil {
		return nil
	}
	return v.Clusters
}

// Movement sums up a difference.
func Movement(d snapshot.Diff) api.Movement {
	return api.Movement{Median: d.Moved(0.5), P95: d.Moved(0.95), Max: d.Moved(1)}
}
