//go:build !purego

package kernel

import (
	"math/rand/v2"
	"testing"
)

// eachWidth runs a test with the one kind of assembly that arm64 has.
func eachWidth(_ *testing.T, test func(r *rand.Rand)) { test(rand.New(rand.NewPCG(6, 6))) }

func TestNeonIsInUse(t *testing.T) {
	if got := Name(); got != "neon" {
		t.Fatalf("the kernels are %q", got)
	}
}
