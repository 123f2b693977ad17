//go:build unix

package e2e

import (
	endian "encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// writeSamples writes the small files that the manual's examples take for granted.
func writeSamples(t *testing.T, folder string) {
	random, files := rand.New(rand.NewPCG(1, 2)), map[string][]byte{}
	row := func(file string, cells ...any) {
		files[file] = fmt.Appendf(files[file], strings.Repeat(",%v", len(cells))[1:]+"\n", cells...)
	}
	hour := func(k int) string { return time.Date(2026, 1, 1, k, 0, 0, 0, time.UTC).Format(time.RFC3339) }

	// Four teams of thirty, each a ring with chords, and tied to the next.
	people, teams := numbered("person", 120, "ada", "bob", "cy"), []string{"storage", "search", "design", "sales"}
	row("nodes.csv", "id", "name", "team")
	row("edges.csv", "source", "target", "weight")
	for k, id := range people {
		row("nodes.csv", id, strings.ToUpper(id[:1])+id[1:], teams[k/30])
		for _, step := range []int{1, 2, 7, 12} {
			row("edges.csv", id, people[k/30*30+(k+step)%30], 1+random.IntN(3))
		}
		if k%30 == 0 {
			row("edges.csv", id, people[(k+35)%120], 1)
		}
	}

	// Four clusters, which the first two columns tell apart.
	vectors := make([][]float32, 300)
	for k := range vectors {
		for column := range 16 {
			vectors[k] = append(vectors[k], float32(k>>(column%2)&1)*6-3+float32(random.NormFloat64()))
		}
	}
	files["vectors.npy"], files["umap.npy"] = firstColumnsAsNPY(vectors, 16), firstColumnsAsNPY(vectors, 2)
	row("vectors.csv", "id", strings.Join(numbered("v", 16), ","))
	for k, v := range vectors {
		row("vectors.csv", fmt.Sprint("doc", k), strings.ReplaceAll(strings.Trim(fmt.Sprint(v), "[]"), " ", ","))
	}

	topics := []string{
		"card charged twice declined payment refund invoice amount",
		"password cannot log in reset link account locked",
		"parcel lost courier tracking late delivery damaged box",
		"app crashes freezes update screen slow start phone",
	}
	row("tickets.csv", "id", "title", "body", "time")
	for k := range 300 {
		words := strings.Fields(topics[random.IntN(len(topics))])
		title := words[0]
		random.Shuffle(len(words), func(i, j int) { words[i], words[j] = words[j], words[i] })
		row("tickets.csv", fmt.Sprint("t", k), title, strings.Join(words[:5], " "), hour(2*k))
	}

	customers := numbered("customer", 40, "ann", "ben")
	items := []string{"tea", "teapot", "cups", "honey", "coffee", "grinder", "filters", "milk"}
	row("orders.csv", "source", "target", "time")
	for k := range 120 {
		row("orders.csv", customers[k%40], items[k%2*4+random.IntN(4)], hour(5*k))
	}

	for name, content := range files {
		check(t, os.WriteFile(filepath.Join(folder, name), content, 0o600))
	}
}

// numbered returns some names, and after them as many with numbers as make up the count.
func numbered(prefix string, count int, names ...string) []string {
	for len(names) < count {
		names = append(names, fmt.Sprint(prefix, len(names)))
	}
	return names
}

func firstColumnsAsNPY(rows [][]float32, columns int) []byte {
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d)}", len(rows), columns)
	file := fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", header)
	for _, row := range rows {
		file = must(endian.Append(file, endian.LittleEndian, row[:columns]))
	}
	return file
}
