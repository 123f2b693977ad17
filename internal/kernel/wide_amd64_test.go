//go:build !purego

package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// eachWidth runs a test with each kind of assembly that the processor has.
func eachWidth(t *testing.T, test func(r *rand.Rand)) {
	if !fast {
		t.Skip("this processor has no AVX2")
	}
	has := wide
	defer func() { wide = has }()
	for _, wide = range slices.Compact([]bool{false, has}) {
		test(rand.New(rand.NewPCG(6, 6)))
	}
}
