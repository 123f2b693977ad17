package clusters

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/louvain"
)

const (
	// mostClusters keeps a snapshot's event within a message. The smallest beyond it are left out.
	mostClusters = 10_000
	// staleEnough is the least share of a cluster that must change before it is looked at again.
	staleEnough = 0.1
	// Small steps can leave a graph with the clusters that suited it when it was young. So once
	// this share of it has changed, it is divided afresh, and that wins if its modularity is this much higher.
	afreshAfter, afreshGain = 0.5, 0.015
	// In a steady graph a fresh division always fits the day's sample a little better, so the clusters must be plainly bad.
	steadyAfreshGain = 0.1
)

// Input is a solved graph, with what the snapshot before knew.
type Input struct {
	// Graph has the edges, and the links between neighbouring vectors.
	Graph *graph.Frozen
	// Originals is nil, or has for each node the one that it is a copy of, or itself.
	Originals []int32
	// Near has the vectors' neighbours, or only their number K.
	Near knn.Lists
	// Distinct is Near without the copies. It is needed with Vectors.
	Distinct knn.Lists
	// Vectors is nil, or has each node's or nil. HasEdge then reports whether a node has edges beside its links.
	Vectors [][]float32
	Cosine  bool
	HasEdge func(node int32) bool
	// Dim is that of the map, which only gives the groups their centres.
	Dim int
	// Attrs returns a node's attributes as JSON.
	Attrs    func(node int32) string
	Settings api.ClusterSettings
	Version  uint64
	// LastID is the highest that a group has had.
	LastID int

	// Previous may be nil. Before has each node's row in the snapshot before, or −1; nil says that all are new.
	Previous *Set
	Before   []int32
	// Changed is the share of the graph that has changed since.
	Changed float64
	// Starts is nil, or has for each node the groups that it begins in, whatever Previous says.
	Starts []Start
	// NewModel says that the vectors are of another model than those which the earlier groups were found among.
	NewModel bool

	// ID returns a node's id. Without it nothing is remembered for later snapshots.
	ID func(node int32) string
	Retention
}

// Result is what Divide found.
type Result struct {
	Set *Set
	// Changes is nil if clusters are off, and were so before.
	Changes *api.ClusterChanges
	LastID  int
}

// finder makes one set.
type finder struct {
	Input
	set *Set
	x   []float32 // the map
	g   louvain.Graph
	// earlier has the groups of the snapshot before, of which there are living, and then the gone clusters.
	earlier []Group
	living  int
	places  map[int]int32 // in earlier, by id
	stale   []float64     // by earlier group, with this snapshot's changes
	due     []bool        // by earlier group, as in a division
	// By earlier cluster: the share of its traces that have found nodes, if it was looked for; whether new
	// nodes are among those; and how many of its members were deleted.
	found      []float64
	recognised []bool
	deleted    []int
	// For each node its earlier cluster and part, as places in earlier. A new node has those that recognise gave it.
	oldCluster, oldPart []int32
	steady              bool // as in a division
	drafts              []draft
}

// draft is a group before it has its place in the set.
type draft struct {
	Group
	parent  int // an id, or 0
	members []int32
}

// Divide finds the set of a snapshot. It does what needs no map, and so can run while the graph is solved, and returns
// the rest. The same input gives the same result on any number of threads.
func Divide(ctx context.Context, in Input) (describe func(x []float32) (Result, error)) {
	n := in.Graph.Nodes()
	f := &finder{Input: in, set: &Set{Settings: in.Settings, Finest: slices.Repeat([]int32{None}, n), arrival: make([]int32, n)}}
	f.prepareEarlier()
	f.recall()
	f.takeStarts()
	if !in.Settings.Auto {
		f.set.judge(ctx, in.Near.Near, nil)
		result := Result{Set: f.set, LastID: f.LastID}
		if f.remember(); f.living > 0 {
			result.Changes = f.changes(f.descend(f.set.Finest, 0, f.oldCluster), nil)
		}
		return func([]float32) (Result, error) { return result, ctx.Err() }
	}
	var isNoise []bool
	isNoise, f.set.noiseFrom = in.noise(ctx)
	f.g, f.set.Thinned = in.links(ctx, isNoise)
	f.recognise(ctx)
	lastCluster := slices.Clone(f.oldCluster)
	restored := f.followReplacement()
	f.findSteady()
	f.findDue()
	label, count, topic := f.findClusters(ctx)
	parts, partCount := f.findParts(ctx, label, count)
	if err := ctx.Err(); err != nil {
		return func([]float32) (Result, error) { return Result{}, err }
	}
	pull, pullInPart := inside(ctx, f.g, label, parts)
	fit := make([]float32, n)
	for i, volume := range f.g.Volume {
		if volume > 0 {
			fit[i] = float32(pull[i] / volume)
		}
	}
	f.set.judge(ctx, in.Near.Near, fit)

	in.followOriginals(label)
	in.followOriginals(parts)
	clusters, pieces := f.descend(label, count, f.oldCluster), f.descend(parts, partCount, f.oldPart)
	f.bringBack(ctx, clusters, label)
	sinceLast := clusters
	if restored {
		sinceLast = f.descend(label, count, lastCluster)
	}
	return func(x []float32) (Result, error) {
		f.x = x
		ids := f.draw(ctx, clusters, pull, topic, func(int32) int { return 0 })
		f.draw(ctx, pieces, pullInPart, nil, func(i int32) int { return ids[label[i]] })
		f.name(ctx)
		f.arrange()
		f.remember()
		return Result{Set: f.set, Changes: f.changes(sinceLast, ids), LastID: f.LastID}, ctx.Err()
	}
}

// leastSizes returns the least size of a new cluster, and of one that lasts. Unless the user has set
// it, it grows with the number of linked nodes.
func leastSizes(settings api.ClusterSettings, linked int) (minSize, keepSize int) {
	if settings.MinSize > 0 {
		return settings.MinSize, settings.MinSize
	}
	minSize = min(max(int(math.Sqrt(float64(linked))/4), 3), 50)
	return minSize, max(minSize/2, 2)
}

// sizes is leastSizes for the graph.
func (f *finder) sizes() (minSize, keepSize int) {
	linked := 0
	for _, volume := range f.g.Volume {
		if volume > 0 {
			linked++
		}
	}
	return leastSizes(f.Settings, linked)
}

// startsOver reports whether the earlier groups answer another question.
func (f *finder) startsOver() bool {
	return f.Previous == nil || f.Previous.Settings.Resolution != f.Settings.Resolution || f.Previous.Settings.MinSize != f.Settings.MinSize
}

// findSteady tells whether the graph is mostly of vectors, and has not grown beyond every size that it has had.
// Edges are no sample of lasting topics: when they turn over, the communities themselves change.
func (f *finder) findSteady() {
	f.set.peak = f.g.Edges()
	if f.startsOver() {
		return
	}
	vectors := 0
	for _, v := range f.Vectors {
		vectors += min(1, len(v))
	}
	peak := f.Previous.peak
	if f.NewModel { // the nodes are the same, and only the models' links differ in number
		peak = f.set.peak
	}
	f.steady = 2*vectors > f.g.Nodes() && float64(f.set.peak-peak) <= min(f.Changed, 1)/4*float64(peak)
	f.set.peak = max(f.set.peak, peak)
}

// findDue decides which clusters are looked at. In a large graph those are the ones that have
// changed enough, as their own volumes or the whole graph's changes tell. Their thresholds differ,
// so that even growth does not make them all due at once.
func (f *finder) findDue() {
	volumes := make([]float64, len(f.earlier))
	for i, group := range f.oldCluster {
		if group != None {
			volumes[group] += f.g.Volume[i]
		}
	}
	f.stale, f.due = make([]float64, len(f.earlier)), make([]bool, len(f.earlier))
	for place, g := range f.earlier {
		if g.Parent == None {
			f.stale[place] = g.stale + max(f.Changed, math.Abs(volumes[place]-g.volume)/max(g.volume, 1))
			f.due[place] = f.stale[place] >= staleEnough*(1+float64(g.ID%8)/4) || f.Changed > 0 && f.g.Edges() <= smallGraph ||
				f.recognised[place] || place >= f.living
		}
	}
}

func (f *finder) newDivision(g louvain.Graph, old []int32) *division {
	d := &division{g: g, scale: scaleOf(g, f.Settings.Resolution), old: old, earlier: f.earlier, due: func(group int32) bool { return f.due[group] }}
	d.minSize, d.keepSize = f.sizes()
	d.steady = f.steady
	if f.startsOver() {
		d.old = slices.Repeat([]int32{None}, len(old))
	}
	return d
}

// findClusters also says for each node whether its cluster is a topic.
func (f *finder) findClusters(ctx context.Context) (label []int32, count int, topic []bool) {
	d := f.newDivision(f.g, slices.Clone(f.oldCluster))
	d.late = make([]bool, len(f.oldCluster))
	for i, group := range f.oldCluster {
		d.late[i] = group == None
	}
	for group, members := range louvain.Members(f.oldCluster, len(f.earlier)) {
		if len(members) == 0 || !f.due[group] {
			continue
		}
		usual := medianArrival(members, f.set.arrival)
		for _, i := range members {
			d.late[i] = f.set.arrival[i] > usual
		}
	}
	d.run(ctx)
	if !f.startsOver() {
		f.set.sinceAfresh = f.Previous.sinceAfresh + f.Changed
	}
	if f.set.sinceAfresh >= afreshAfter {
		f.set.sinceAfresh = 0
		rival := f.newDivision(f.g, slices.Repeat([]int32{None}, len(d.label)))
		gain := afreshGain
		if f.steady && !f.NewModel { // a better model is to give better clusters
			gain = steadyAfreshGain
		}
		if rival.run(ctx); rival.modularity(ctx) > d.modularity(ctx)+gain {
			d = rival
		}
	}
	return d.label, keepLargest(d.label, f.unite(ctx, d.label, d.count, d.topic)), d.topic
}

// keepLargest takes away the labels beyond mostClusters, and returns how many are left.
func keepLargest(label []int32, count int) int {
	if count <= mostClusters {
		return count
	}
	members := louvain.Members(label, count)
	slices.SortStableFunc(members, func(a, b []int32) int { return cmp.Compare(len(b), len(a)) })
	for _, i := range slices.Concat(members[mostClusters:]...) {
		label[i] = None
	}
	return louvain.Compact(label)
}

// arrange puts the drafts in the set.
func (f *finder) arrange() {
	slices.SortFunc(f.drafts, func(a, b draft) int { return cmp.Compare(a.ID, b.ID) })
	for _, d := range f.drafts {
		f.set.Groups = append(f.set.Groups, d.Group)
	}
	for place, d := range f.drafts {
		f.set.Groups[place].Parent = f.set.Find(d.parent)
		for _, i := range d.members {
			if d.parent != 0 || f.set.Finest[i] == None {
				f.set.Finest[i] = int32(place)
			}
		}
	}
}
