package allpaths

import "math/bits"

// fewLevels is about the depth up to which byLevels is quicker than correcting lengths.
const fewLevels = 12

// byLevels is run for a graph without lengths. It makes a breadth-first search in each bit of a word
// (after Then and others, "The More the Merrier", 2014). An edge then costs a word for each level, and
// not a whole row for each sweep.
func (s *search) byLevels(sources []int32) {
	start, to, all := s.g.Start, s.g.To, ^uint64(0)>>(width-len(sources))
	seen, next := make([]uint64, len(s.table)), make([]uint64, len(s.table))
	for lane, i := range sources {
		seen[i], s.table[i][lane] = 1<<lane, 0
	}
	for level, grew := float32(1), true; grew; level++ {
		grew = false
		for i, known := range seen {
			reached := known
			if known != all {
				for _, j := range to[start[i]:start[i+1]] {
					reached |= seen[j]
				}
			}
			for fresh := reached &^ known; fresh != 0; fresh &= fresh - 1 {
				s.table[i][bits.TrailingZeros64(fresh)], grew = level, true
			}
			next[i] = reached
		}
		seen, next = next, seen
	}
}
