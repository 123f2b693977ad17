package main

import (
	"errors"
	"math"
	"os/exec"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

var textSections = strings.Fields("games sound graphics mail science net database editors video math gnu-r php fonts hamradio")

// texts returns the one-line descriptions of some 10,000 Debian packages, labelled by section.
// They are TF-IDF vectors, reduced to 128 values and of length 1, so that Euclidean
// neighbours are those under cosine.
func (b *bench) texts() testbed.Blobs {
	texts, _ := b.textsWithLines()
	return texts
}

// textsWithLines also returns the descriptions themselves.
func (b *bench) textsWithLines() (texts testbed.Blobs, kept []string) {
	listing, _ := execute(exec.CommandContext(b.ctx, "apt-cache", "dumpavail"))
	var lines, sections []string
	for entry := range strings.SplitSeq(string(listing), "\n\n") {
		field := func(name string) string {
			_, rest, _ := strings.Cut(entry, "\n"+name+": ")
			value, _, _ := strings.Cut(rest, "\n")
			return value
		}
		if section, line := field("Section"), field("Description"); slices.Contains(textSections, section) && line != "" {
			lines, sections = append(lines, line), append(sections, section)
		}
	}
	if len(lines) < 1000 {
		check(errors.New("apt-cache lists too few packages; run apt-get update"))
	}
	for i, row := range reduce(tfidf(lines)) {
		length := floats.Norm(row, 2)
		if length == 0 { // it has no word
			continue
		}
		v := make([]float32, len(row))
		for c := range v {
			v[c] = float32(row[c] / length)
		}
		texts.Vectors, texts.Labels = append(texts.Vectors, v), append(texts.Labels, sections[i])
		kept = append(kept, lines[i])
	}
	return texts, kept
}

// term is an entry in a text's row of a sparse matrix.
type term struct {
	word   int
	weight float64
}

// tfidf returns a row of length 1 for each text, and the number of distinct words.
func tfidf(texts []string) (rows [][]term, words int) {
	word, numbers := regexp.MustCompile(`\w\w+`), map[string]int{}
	var textsWith []float64
	for _, text := range texts {
		var row []term
		for _, w := range word.FindAllString(strings.ToLower(text), -1) {
			if _, seen := numbers[w]; !seen {
				numbers[w], textsWith = len(textsWith), append(textsWith, 0)
			}
			if k := slices.IndexFunc(row, func(t term) bool { return t.word == numbers[w] }); k >= 0 {
				row[k].weight++
			} else {
				row = append(row, term{numbers[w], 1})
				textsWith[numbers[w]]++
			}
		}
		rows = append(rows, row)
	}
	for _, row := range rows {
		length := 0.0
		for k, t := range row {
			row[k].weight *= 1 + math.Log(float64(1+len(texts))/(1+textsWith[t.word]))
			length = math.Hypot(length, row[k].weight)
		}
		for k := range row {
			row[k].weight /= length
		}
	}
	return rows, len(numbers)
}

// reduce projects sparse rows onto their 128 leading right singular vectors, up to a
// rotation. It finds those by subspace iteration.
func reduce(rows [][]term, words int) [][]float64 {
	const dim, iterations = 128, 8
	source, basis := rng.New(1), mat.NewDense(words, dim, nil)
	basis.Apply(func(int, int, float64) float64 { return source.Normal() }, basis)
	project := func() (projected [][]float64) {
		for _, row := range rows {
			v := make([]float64, dim)
			for _, t := range row {
				floats.AddScaled(v, t.weight, basis.RawRowView(t.word))
			}
			projected = append(projected, v)
		}
		return projected
	}
	for range iterations {
		next := mat.NewDense(words, dim, nil)
		for i, v := range project() {
			for _, t := range rows[i] {
				floats.AddScaled(next.RawRowView(t.word), t.weight, v)
			}
		}
		// With nextᵀ·next = UᵀU, the columns of next·U⁻¹ are orthonormal.
		var gram mat.SymDense
		var factors mat.Cholesky
		var upper, inverse mat.TriDense
		gram.SymOuterK(1, next.T())
		if !factors.Factorize(&gram) {
			check(errors.New("the texts have too few distinct words"))
		}
		factors.UTo(&upper)
		check(inverse.InverseTri(&upper))
		basis.Mul(next, &inverse)
	}
	return project()
}
