package clusters

import "github.com/embedd/embedd/internal/num/louvain"

// topicCut is the greatest share of a new topic's links that may lead out of it. It stays apart
// until a larger share, topicMerge, leads into one other group.
const topicCut, topicMerge = 0.2, 0.3

// carveTopics makes a group of each run of late nodes that are linked mostly to each other.
// Modularity alone cannot see those: beside a large graph, a few links outweigh a small group.
func (d *division) carveTopics() {
	inTopic := d.late
	for range 3 { // each pass drops those that leaned on the ones dropped before
		inTopic = d.drawnToEachOther(inTopic)
	}
	for first := range int32(len(inTopic)) {
		if !inTopic[first] {
			continue
		}
		nodes := d.takeComponent(first, inTopic)
		if len(nodes) < d.minSize {
			continue
		}
		host, own := d.label[first], int32(d.count)
		d.relabel(nodes, own)
		if d.cutShare(nodes) > topicCut {
			d.relabel(nodes, host)
			continue
		}
		d.count++
		for _, i := range nodes {
			d.topic[i], d.old[i] = true, None
		}
	}
	d.count = louvain.Compact(d.label)
}

// drawnToEachOther returns those of the marked nodes whose links lead mostly to marked ones.
func (d *division) drawnToEachOther(marked []bool) []bool {
	drawn := make([]bool, len(marked))
	for i, in := range marked {
		if !in {
			continue
		}
		pull := 0.0
		for k := d.g.Start[i]; k < d.g.Start[i+1]; k++ {
			if marked[d.g.To[k]] {
				pull += float64(d.g.WeightAt(k))
			}
		}
		drawn[i] = pull > d.g.Volume[i]/2
	}
	return drawn
}

// takeComponent returns the marked nodes that can be reached from one within its group, and unmarks them.
func (d *division) takeComponent(first int32, marked []bool) []int32 {
	nodes := []int32{first}
	marked[first] = false
	for head := 0; head < len(nodes); head++ {
		i := nodes[head]
		for k := d.g.Start[i]; k < d.g.Start[i+1]; k++ {
			if to := d.g.To[k]; marked[to] && d.label[to] == d.label[i] && d.g.WeightAt(k) > 0 {
				marked[to], nodes = false, append(nodes, to)
			}
		}
	}
	return nodes
}

func (d *division) relabel(nodes []int32, label int32) {
	for _, i := range nodes {
		d.label[i] = label
	}
}

// cutShare returns the share of a group's links that lead to nodes which are not late, or not its own.
func (d *division) cutShare(nodes []int32) float64 {
	var cut, volume float64
	for _, i := range nodes {
		volume += d.g.Volume[i]
		for k := d.g.Start[i]; k < d.g.Start[i+1]; k++ {
			if d.label[d.g.To[k]] != d.label[i] {
				cut += float64(d.g.WeightAt(k))
			}
		}
	}
	return cut / volume
}
