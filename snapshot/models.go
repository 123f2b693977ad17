package snapshot

import "math"

// renewed is the bit of a fingerprint that says that its node has a vector of the new model.
const renewed = 0x80

// fingerprints returns that of each of a task's vectors.
func fingerprints(vectors [][]float32) []byte {
	prints := make([]byte, len(vectors))
	for i, v := range vectors {
		prints[i] = fingerprint(v)
	}
	return prints
}

// fingerprint returns seven bits that most likely change with a vector.
func fingerprint(v []float32) byte {
	const firstValues = 64
	var sum uint32
	for _, value := range v[:min(len(v), firstValues)] {
		sum = sum*31 + math.Float32bits(value)
	}
	return byte(sum * 2654435761 >> 25) // Knuth's multiplicative hash
}

// changesModel reports whether the last snapshot has most of the nodes, with the vectors of another model. Its
// map then serves as their starts.
func (r *resolver) changesModel() bool {
	return r.NewModel && r.Served != nil && 2*r.overlap > len(r.Slots) && len(r.Previous.fingerprints) > 0
}

// betweenModels reports whether vectors have been replaced, and have left others behind, as while those
// of one model give way to another's. The objective would then part the two kinds, though each node is
// still about what it was. Vectors that were only updated are linked to the others as by chance.
func (r *resolver) betweenModels() bool {
	before, now := r.Previous.fingerprints, r.next.fingerprints
	if r.NewModel || len(before) == 0 || len(now) != len(r.Slots) {
		return false
	}
	replaced, count := 0, 0
	for a, b := range shared(r.Previous, r.Slots, r.Serials) {
		if before[a]&^renewed != now[b] {
			replaced++
		} else if before[a]&renewed == 0 {
			continue
		}
		now[b] |= renewed
		count++
	}
	if replaced < leastTopic {
		return false
	}
	mostOfChance := 0.8
	if count > replaced { // it has begun, and the last few have little else to be linked to
		mostOfChance = 0.95
	}
	g, share := r.Task.Graph, float64(count)/float64(len(now))
	var linked, byChance float64
	for i, bits := range now {
		if bits&renewed != 0 || !r.known[i] {
			continue
		}
		for _, to := range g.To[g.Start[i]:g.Start[i+1]] {
			linked, byChance = linked+float64(now[to]/renewed), byChance+share
		}
	}
	if len(now)-count >= leastTopic && linked < mostOfChance*byChance {
		return true
	}
	for i := range now {
		now[i] &^= renewed
	}
	return false
}
