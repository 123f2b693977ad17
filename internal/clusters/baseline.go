package clusters

import (
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/base/splice"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/rng"
)

const (
	// mostProbes vectors are watched. One is replaced if more than replacedBits of its signature
	// differ, which is a turn by some 50 degrees.
	mostProbes, replacedBits = 256, 18
	// A replacement is under way while it makes up this share of all that has changed since it began.
	replacementShare = 0.1
)

// baseline is what the clusters were before the vectors began to be replaced by another model's. While two
// models are mixed, the nodes of each link only among themselves, and the clusters fall apart. Once
// the new model has most nodes, each step of the replacement starts from the baseline instead.
type baseline struct {
	// Some rows, and the signatures that their vectors had.
	probes     []int32
	signatures []uint64
	// The rest is set while a replacement is under way: for each row the id of its finest group and of its
	// cluster, or 0, the share of the probes that is replaced, and that of the graph which has changed.
	homes, homeParts  []int32
	replaced, changed float64
}

// followReplacement sets the baseline of the set. It reports whether it has taken the nodes' earlier clusters from that.
func (f *finder) followReplacement() (restored bool) {
	if f.ID == nil || f.Vectors == nil {
		return false
	}
	signature := f.signer()
	b := f.carryBaseline(signature)
	if b.homes != nil && b.replaced >= 0.5 && b.replaced > f.Previous.baseline.replaced {
		restored = true
		for i, id := range b.homes {
			if place, ok := f.places[int(id)]; ok {
				f.oldCluster[i], f.oldPart[i] = place, f.placeOfPart(int(b.homeParts[i]), place)
			} else if !f.isNew(int32(i)) {
				f.oldCluster[i], f.oldPart[i] = None, None
			}
		}
	}
	if b.homes == nil || b.replaced == 1 {
		b = baseline{}
		n := len(f.Vectors)
		for k := range min(n, mostProbes) {
			if i := int32(k * n / min(n, mostProbes)); f.vector(i) != nil {
				b.probes, b.signatures = append(b.probes, i), append(b.signatures, signature(i))
			}
		}
	}
	f.set.baseline = b
	return restored
}

// carryBaseline returns the last baseline in today's rows. It has homes only if a replacement is under way.
func (f *finder) carryBaseline(signature func(node int32) uint64) (b baseline) {
	if f.Previous == nil || f.Before == nil {
		return b
	}
	last, replaced := &f.Previous.baseline, 0
	for i, row := range f.Before {
		if k, ok := slices.BinarySearch(last.probes, row); ok && f.vector(int32(i)) != nil {
			b.probes, b.signatures = append(b.probes, int32(i)), append(b.signatures, last.signatures[k])
			if bits.OnesCount64(signature(int32(i))^last.signatures[k]) > replacedBits {
				replaced++
			}
		}
	}
	b.replaced, b.changed = float64(replaced)/float64(max(1, len(b.probes))), last.changed+f.Changed
	if replaced == 0 || b.replaced < replacementShare*b.changed {
		return b
	}
	b.homes, b.homeParts = make([]int32, len(f.Before)), make([]int32, len(f.Before))
	for i, row := range f.Before {
		switch {
		case row < 0:
		case last.homes != nil:
			b.homes[i], b.homeParts[i] = last.homes[row], last.homeParts[row]
		default:
			cluster, part := f.Previous.IDs(f.Previous.Finest[row])
			b.homes[i], b.homeParts[i] = int32(cluster), int32(part)
		}
	}
	return b
}

// after returns the baseline in the rows that an edit leads to. That writes only the added ones.
func (b *baseline) after(e splice.Edit, changed float64) (next baseline) {
	for k, probe := range b.probes {
		if row, kept := e.Row(probe); kept {
			next.probes, next.signatures = append(next.probes, row), append(next.signatures, b.signatures[k])
		}
	}
	if b.homes != nil {
		none := make([]int32, len(e.Added))
		next.homes, next.homeParts = splice.Column(e, b.homes, none, 1), splice.Column(e, b.homeParts, none, 1)
		next.replaced, next.changed = b.replaced, b.changed+changed
	}
	return next
}

// signer returns the function that tells on which side of each of 64 fixed planes a node's vector lies (Charikar, 2002).
func (f *finder) signer() func(node int32) uint64 {
	var planes [64][]float32
	return func(i int32) (signature uint64) {
		v := f.Vectors[i]
		for k := range planes {
			if planes[k] == nil {
				source := rng.New(uint64(k), uint64(len(v)))
				planes[k] = make([]float32, len(v))
				source.Direction(planes[k], 1)
			}
			if kernel.Dot(planes[k], v) > 0 {
				signature |= 1 << k
			}
		}
		return signature
	}
}

func (b *baseline) write(w *wire.Writer) {
	w.Ints(b.probes)
	w.Longs(b.signatures)
	if writeBool(w, b.homes != nil); b.homes != nil {
		w.Ints(b.homes)
		w.Ints(b.homeParts)
		w.Float64(b.replaced)
		w.Float64(b.changed)
	}
}

func readBaseline(in *wire.Reader, rows int) baseline {
	b := baseline{probes: in.Ints(), signatures: in.Longs()}
	if in.Byte() != 0 {
		b.homes, b.homeParts, b.replaced, b.changed = in.Ints(), in.Ints(), in.Float64(), in.Float64()
		in.Require(len(b.homes) == rows && len(b.homeParts) == rows)
	}
	in.Require(len(b.probes) == len(b.signatures))
	return b
}
