package text

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/par"
)

const (
	// Length is that of the built-in encoder's vectors.
	Length = 1 << lengthBits
	// ModelBytes bounds the memory of a Model, and what is stored of it.
	ModelBytes = 4 * buckets

	counted     = 2000            // texts, by which the rarity of features is judged
	buckets     = 1 << bucketBits // among which features are counted
	lead        = 100             // letters at the start of a text that count in full
	textsInTask = 64
)

// A feature's hash gives its bucket, and then some places in the vector, each with a sign. With only one place, two
// features that met there would be the same word.
const (
	bucketBits = 17
	lengthBits = 9
	places     = 4
)

// Model is the built-in encoder: TF-IDF of words and runs of letters, hashed with signs into a vector of
// length 1. The zero value has seen no text. One goroutine may call Learn, and any number may use a view.
type Model struct {
	texts   int
	holders []uint16 // by bucket, how many of those texts have a feature in it
	shared  bool     // whether a view has holders
}

// View returns the model as it is now, in constant time.
func (m *Model) View() Model {
	m.shared = true
	return *m
}

// Texts returns how many the model has counted.
func (m *Model) Texts() int { return m.texts }

// Encode returns the vector of a text, or nil if that has no word, number or symbol.
func (m *Model) Encode(text string) []float32 { return m.weigh(new(splitter).split(text)) }

// Learn returns the vectors of n texts, as Encode does. Each of a model's first texts is counted before it
// is weighed. So no vector depends on later texts, or on how texts are divided among calls.
func (m *Model) Learn(ctx context.Context, n int, text func(i int) string) [][]float32 {
	vectors, first := make([][]float32, n), 0
	for s := new(splitter); first < n && m.texts < counted; first++ {
		features := s.split(text(first))
		m.count(features)
		vectors[first] = m.weigh(features)
	}
	m.encodeInto(ctx, vectors[first:], func(i int) string { return text(first + i) })
	return vectors
}

// EncodeAll returns the vectors of a whole file's texts, as Model.Encode does. It weighs all alike, by a
// sample from the whole file.
func EncodeAll(ctx context.Context, texts []string) [][]float32 {
	var m Model
	sampled, s := min(len(texts), counted), new(splitter)
	for k := range sampled {
		m.count(s.split(texts[k*len(texts)/sampled]))
	}
	vectors := make([][]float32, len(texts))
	m.encodeInto(ctx, vectors, func(i int) string { return texts[i] })
	return vectors
}

func (m *Model) encodeInto(ctx context.Context, vectors [][]float32, text func(i int) string) {
	par.Ranges(ctx, len(vectors), textsInTask, func(lo, hi int) {
		var s splitter
		for i := lo; i < hi; i++ {
			vectors[i] = m.weigh(s.split(text(i)))
		}
	})
}

func (f feature) bucket() uint64 { return f.hash % buckets }

func (m *Model) count(features []feature) {
	if len(features) == 0 {
		return
	}
	m.own()
	m.texts++
	for _, f := range features {
		holders := &m.holders[f.bucket()]
		*holders = min(*holders+1, uint16(m.texts)) // two features may share a bucket
	}
}

// own makes the counts ready for a change.
func (m *Model) own() {
	if m.holders == nil {
		m.holders = make([]uint16, buckets)
	} else if m.shared {
		m.holders = slices.Clone(m.holders)
	}
	m.shared = false
}

// logs has the logarithms of the counts that can occur, by count.
var logs = sync.OnceValue(func() []float32 {
	table := make([]float32, counted+2)
	for n := range table {
		table[n] = float32(math.Log(float64(n)))
	}
	return table
})

// weight is TF-IDF with two changes. Hashing adds the same noise to every cosine, so the vector's length is best spent
// on what related texts share. That is seldom a feature that no other text has, and more often one that comes early.
func (m *Model) weight(f feature, log []float32) float32 {
	weight := 1 + float32(1.5*log[min(f.count, counted)])
	if m.texts > 0 {
		holders := m.holders[f.bucket()]
		weight *= (1 + log[1+m.texts] - log[1+holders]) * float32(1+holders) / float32(2+holders)
	}
	if f.first > lead {
		weight *= float32(math.Sqrt(lead / float64(f.first)))
	}
	return weight
}

func (m *Model) weigh(features []feature) []float32 {
	if len(features) == 0 {
		return nil
	}
	v, log := new([Length]float32), logs()
	for _, f := range features {
		weight, hash := math.Float32bits(m.weight(f, log)), f.hash>>bucketBits
		for range places {
			v[hash>>1%Length] += math.Float32frombits(weight ^ uint32(hash)<<31)
			hash >>= 1 + lengthBits
		}
	}
	var squares float64
	for _, value := range v {
		squares += float64(value) * float64(value)
	}
	if squares == 0 { // the features have cancelled each other
		return m.weigh(features[1:])
	}
	scale := float32(1 / math.Sqrt(squares))
	for i := range v {
		v[i] *= scale
	}
	return v[:]
}

// AppendChanges writes how the model differs from an earlier view of it, which may be the zero value.
func (m *Model) AppendChanges(w *wire.Writer, since *Model) {
	var changed []int32
	for bucket, holders := range m.holders {
		if holders > 0 && (since.holders == nil || holders != since.holders[bucket]) {
			changed = append(changed, int32(bucket))
		}
	}
	w.Uint(uint64(m.texts))
	w.Ints(changed)
	for _, bucket := range changed {
		w.Uint(uint64(m.holders[bucket]))
	}
}

// ReadChanges reads what AppendChanges wrote.
func (m *Model) ReadChanges(in *wire.Reader) {
	m.own()
	m.texts = in.Int()
	in.Require(m.texts <= counted)
	for _, bucket := range in.Ints() {
		if holders := in.Int(); in.Require(0 <= bucket && bucket < buckets && holders <= m.texts) {
			m.holders[bucket] = uint16(holders)
		}
	}
}
