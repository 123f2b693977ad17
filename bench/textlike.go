package main

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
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

func textLikeVectors(n int) iter.Seq[[]float32] {
	return func(yield func([]float32) bool) {
		for next, i := textLikeSource(), 0; i < n && yield(next()); {
			i++
		}
	}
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
	file := must(os.Create(path))
	w := bufio.NewWriter(file)
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", n, textLength)
	must(fmt.Fprintf(w, "\x93NUMPY\x01\x00%c\x00%-117s\n", 118, header))
	for v := range textLikeVectors(n) {
		check(binary.Write(w, binary.LittleEndian, v))
	}
	check(w.Flush())
	check(file.Close())
	return path
}

// The sizes at which text-like vectors are measured.
const someVectors, manyVectors = 100_000, 1_000_000

// textLikeJob has the first n text-like vectors for a peer.
func textLikeJob(n int) job {
	return job{"vectors": slices.Concat(slices.Collect(textLikeVectors(n))...), "n": n, "settings": job{"metric": "cosine"}}
}

func (b *bench) textLike() {
	table("vectors", "embed", "umap-learn", "times faster")
	for _, size := range b.wanted("4e4", "1e5", "1e6") {
		n := int(must(strconv.ParseFloat(size, 64)))
		path := b.textLikeFile(n)
		embed := func() measured {
			_, m := execute(exec.CommandContext(b.ctx, b.binary, "embed", path, "--metric", "cosine"))
			return m
		}
		if n == manyVectors {
			row(n, embed(), "", "")
		} else if peer, ok := b.timedPeer("umap_fit", textLikeJob(n)); ok {
			ours := b.repeat(embed)
			row(n, ours, peer.measured, ratio(peer.took, ours.took))
		} else {
			row(n, b.repeat(embed), peer.Missing, "")
		}
	}
}

// taken is what some vectors cost a daemon.
type taken struct {
	intake, solve, near, restart time.Duration
	recall                       float64
	peak                         megabytes // outside mapped files
}

// take loads text-like vectors into a new daemon, has them solved and queried, and restarts it.
func (b *bench) take(count int) (t taken) {
	d, path := b.serve(), b.textLikeFile(count)
	defer d.close()
	s, peak := d.space(append(manual, "metric", api.Cosine)...), watchMemory(d.Process.Process.Pid, "RssAnon")
	t.intake = timed(func() {
		execute(exec.CommandContext(b.ctx, b.binary, "load", path, "--server", d.NATS, "--space", s.name))
	})
	t.solve = timed(func() { s.solve() })
	var queries []time.Duration
	for v := range textLikeVectors(1000) {
		queries = append(queries, timed(func() { must(s.Near(b.ctx, api.NearRequest{Vector: v, K: 15})) }))
	}
	t.near, t.peak = median(queries), peak()
	d.Kill()
	t.restart = timed(func() {
		d.start()
		s.Space = d.client.Space(s.name)
		s.status()
	})
	t.recall = b.listRecall(func(i int) (hits []knn.Hit) {
		for _, n := range must(s.Near(b.ctx, api.NearRequest{ID: api.ID(fmt.Sprint(i)), Original: true, K: 15})).Nodes {
			hits = append(hits, knn.Hit{Slot: int32(must(strconv.Atoi(n.ID)))})
		}
		return hits
	}, count, textLikeVectors(count), true)
	return t
}

// million sends text-like vectors through embedd load to the daemon, which solves them, answers near by vector, and is killed and started.
// Recall is that of the 15 true neighbours. The clusters stay 200, so they fill, and each search grows longer.
func (b *bench) million() {
	table("vectors", "intake", "recall", "first solve", "intake and solve, beside the first", "`near`", "restart", "peak memory outside mapped files")
	var first taken
	for _, size := range b.wanted("1e5", "1e6", "5e6") {
		n := int(must(strconv.ParseFloat(size, 64)))
		t := b.take(n)
		first = cmp.Or(first, t)
		row(n, t.intake, t.recall, t.solve, ratio(t.intake+t.solve, first.intake+first.solve), t.near, t.restart, t.peak)
	}
}

// hnswlib sets an intake with its log, placement and store beside hnswlib's build in memory, with M 16 and ef 100. The loader shares the cores.
func (b *bench) hnswlib() {
	table("index of 100,000", "time", "recall", "times faster")
	var ours taken
	took := b.repeat(func() measured {
		ours = b.take(someVectors)
		return measured{took: ours.intake}
	}).took
	peer, ok := b.timedPeer("hnsw", textLikeJob(someVectors))
	if !ok {
		row("embedd, durably", took, ours.recall, peer.Missing)
		return
	}
	row("embedd, durably", took, ours.recall, ratio(peer.took, took))
	row(peer.Name+", in memory", peer.took, peer.Figures["recall"], "")
}
