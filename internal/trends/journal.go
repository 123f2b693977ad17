package trends

import (
	"maps"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
)

func (d departure) write(j *journal.Writer) {
	j.Begin(journal.Departure)
	j.Uint(uint64(d.cluster))
	j.Signed(int64(d.tick))
}

func writePack(j *journal.Writer, clock int64) {
	j.Begin(journal.PackArrivals)
	j.Signed(clock)
}

func (s series) write(j *journal.Writer, cluster int) {
	j.Begin(journal.Arrivals)
	j.Uint(uint64(cluster))
	j.Uint(s.ended)
	j.Uint(uint64(s.within))
	j.Uint(uint64(len(s.cells)))
	var last int32
	for _, c := range s.cells {
		j.Signed(int64(c.tick - last))
		j.Uint(uint64(c.count))
		last = c.tick
	}
}

// Dump writes the operations that make the archive out of an empty one.
func (a *Archive) Dump(j *journal.Writer) {
	if len(a.byCluster) > 0 {
		writePack(j, a.packedAt)
	}
	for _, id := range slices.Sorted(maps.Keys(a.byCluster)) {
		a.byCluster[id].write(j, id)
	}
	for _, d := range a.loose {
		d.write(j)
	}
}

// Replay reads the rest of a Departure, PackArrivals or Arrivals operation. The archive must have no views.
func (a *Archive) Replay(in *wire.Reader, op journal.Op) {
	switch op {
	case journal.Departure:
		a.loose = append(a.loose, departure{cluster: in.Int(), tick: int32(in.Signed())})
	case journal.PackArrivals:
		a.pack(in.Signed())
	case journal.Arrivals:
		id, s := in.Int(), series{ended: in.Uint(), within: in.Int(), cells: make([]cell, in.Count(2))}
		var tick int32
		for k := range s.cells {
			tick += int32(in.Signed())
			s.cells[k] = cell{tick, uint32(min(in.Uint(), math.MaxUint32))}
		}
		if in.Require(a.byCluster != nil) {
			a.put(id, s)
		}
	}
}
