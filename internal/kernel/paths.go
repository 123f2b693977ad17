package kernel

// PathLanes is the number of sources in a PathRow.
const PathLanes = 64

// PathRow has the lengths of the paths to one node from several sources. They must be below 1e37.
type PathRow [PathLanes]float32

// Relax lowers the row of a node to what its edges offer: the row of the node to[k], plus lengths[k].
// It reports whether any length fell. Its twins agree to the bit.
func Relax(table []PathRow, node int32, to []int32, lengths []float32) bool {
	lengths = lengths[:len(to)]
	if !fast || len(to) == 0 {
		return relaxGo(table, node, to, lengths)
	}
	return relaxAsm(&table[node][0], &table[0][0], &to[0], &lengths[0], len(to)) != 0
}

func relaxGo(table []PathRow, node int32, to []int32, lengths []float32) (fell bool) {
	row := &table[node]
	for k, other := range to {
		for lane, length := range &table[other] {
			if through := length + lengths[k]; through < row[lane] {
				row[lane], fell = through, true
			}
		}
	}
	return fell
}

// LanesToRows stores Lanes lanes of a table, from first on, in as many rows of len(table) values.
func LanesToRows(rows []float32, table []PathRow, first int) {
	_, _ = rows[Lanes*len(table)-1], table[0][first+Lanes-1]
	n := 0
	if avx2 {
		n = vectorPart(len(table))
		lanesToRowsAVX2(&rows[0], &table[0][first], len(table), n)
	}
	for i := n; i < len(table); i++ {
		for k, length := range table[i][first:][:Lanes] {
			rows[k*len(table)+i] = length
		}
	}
}
