//go:build !purego

package kernel

import "testing"

func TestDotRowsWithoutVNNI(t *testing.T) {
	has := vnni
	defer func() { vnni = has }()
	vnni = false
	checkDotRows(t)
}
