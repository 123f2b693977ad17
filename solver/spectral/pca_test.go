package spectral

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestPCAIsAlikeOnAnyThreads(t *testing.T) {
	source, vectors := rng.New(1), make([][]float32, 2000)
	for i := range vectors {
		vectors[i] = make([]float32, 6)
		source.Direction(vectors[i], 1)
	}
	serial := must(PCA(par.Serial(t.Context()), vectors, Options{}))
	if !slices.Equal(serial, must(PCA(par.WithLimit(t.Context(), func() int { return 4 }), vectors, Options{}))) {
		t.Error("the threads matter")
	}
}
