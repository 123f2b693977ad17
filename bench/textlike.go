package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

const textLength = 384

// textLikeSource returns a function that draws vectors from 200 clusters. Each cluster spreads about
// as far as its centre is from 0, along 24 directions of its own, and noise adds half as much.
func textLikeSource() func() []float32 {
	const clusters, directions = 200, 24
	source := rng.New(1)
	draw := func(length float64) []float32 {
		v := make([]float32, textLength)
		source.Direction(v, length)
		return v
	}
	var centres [clusters][]float32
	var axes [clusters][directions][]float32
	for c := range centres {
		centres[c] = draw(1)
		for k := range axes[c] {
			axes[c][k] = draw(1 / math.Sqrt(directions))
		}
	}
	return func() []float32 {
		c, v := source.IntN(clusters), draw(0.5)
		points.Shift(v, centres[c], 1)
		for _, axis := range axes[c] {
			points.Shift(v, axis, float32(source.Normal()))
		}
		return v
	}
}

func textLikeVectors(n int) (vectors [][]float32) {
	for next := textLikeSource(); len(vectors) < n; {
		vectors = append(vectors, next())
	}
	return vectors
}

// vectorMessages returns the events of some vectors, 250 in a message. Their ids are their places.
func vectorMessages(vectors [][]float32) [][]byte {
	messages := make([][]byte, len(vectors)/250)
	for i, v := range vectors {
		messages[i/250] = append(append(messages[i/250], must(api.Event{Op: api.OpNode, ID: fmt.Sprint(i), Vector: v}.MarshalJSON())...), '\n')
	}
	return messages
}

// textLikeFile writes the first n text-like vectors as a NumPy array.
func (b *bench) textLikeFile(n int) (path string) {
	path = filepath.Join(b.folder, "textlike.npy")
	file, next := must(os.Create(path)), textLikeSource()
	w := bufio.NewWriter(file)
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", n, textLength)
	must(fmt.Fprintf(w, "\x93NUMPY\x01\x00%c\x00%-117s\n", 118, header))
	for range n {
		check(binary.Write(w, binary.LittleEndian, next()))
	}
	check(w.Flush())
	check(file.Close())
	return path
}

// The sizes at which text-like vectors are measured.
const someVectors, manyVectors = 100_000, 1_000_000

func (b *bench) textLike() {
	embed := func(path string) measured {
		_, m := execute(exec.CommandContext(b.ctx, b.binary, "embed", path, "--metric", "cosine"))
		return m
	}
	path := b.textLikeFile(someVectors)
	small := b.repeat(func() measured { return embed(path) })
	table("work", "time", "peak memory", "ratio")
	row("embed 10⁵ vectors", small.took, small.peak, "")
	input := job{"vectors": slices.Concat(textLikeVectors(someVectors)...), "n": someVectors, "settings": job{"metric": "cosine"}}
	if peer, ok := b.timedPeer("umap_fit", input); ok {
		row(peer.Name, peer.took, peer.peak, ratio(peer.took, small.took))
	} else {
		row("umap-learn", peer.Missing, "", "")
	}
	large := embed(b.textLikeFile(manyVectors))
	row("embed 10⁶ vectors", large.took, large.peak, ratio(large.took, small.took))
}

// taken is what some vectors cost a daemon.
type taken struct {
	intake, solve time.Duration
	recall        float64
	peak          megabytes
}

// take publishes text-like vectors to a new daemon, 250 in a message, and then has them solved.
func (b *bench) take(count int) (t taken) {
	d := b.serve()
	defer d.close()
	s, vectors := d.space(append(manual, "metric", api.Cosine)...), textLikeVectors(count)
	messages := vectorMessages(vectors)
	t.intake = timed(func() { s.publish(d.js, messages) })
	t.solve = timed(func() { s.solve() })
	t.peak = d.memory("VmHWM")
	t.recall = b.listRecall(func(i int) (hits []knn.Hit) {
		for _, n := range must(s.Near(b.ctx, api.NearRequest{ID: api.ID(fmt.Sprint(i)), Original: true, K: 15})).Nodes {
			hits = append(hits, knn.Hit{Slot: int32(must(strconv.Atoi(n.ID)))})
		}
		return hits
	}, vectors, true)
	return t
}

func (b *bench) million() {
	table("vectors", "intake", "a second", "recall", "first solve", "peak memory", "ratio of the times")
	show := func(name string, count int, t taken, ratio any) {
		row(name, t.intake, float64(count)/t.intake.Seconds(), t.recall, t.solve, t.peak, ratio)
	}
	small := b.take(someVectors)
	show("10⁵", someVectors, small, "")
	if len(b.wanted("1000000")) > 0 {
		t := b.take(manyVectors)
		show("10⁶", manyVectors, t, ratio(t.intake+t.solve, small.intake+small.solve))
	}
}
