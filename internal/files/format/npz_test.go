package format

import (
	"archive/zip"
	"fmt"
	"math"
	"strings"
	"testing"
)

func npyOf(kind, shape, data string) string {
	return npy(fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", kind, shape), data)
}

func npyFloats(shape string, values ...float64) string {
	return npyOf("<f8", shape, littleEndian(values))
}

func npyInts(shape string, values ...int32) string { return npyOf("<i4", shape, littleEndian(values)) }

func npyFlat(values ...int32) string { return npyInts(fmt.Sprint(len(values), ","), values...) }

// npyLetters returns an array of strings of one letter.
func npyLetters(letters string) string { return npyOf("|S1", fmt.Sprint(len(letters), ","), letters) }

// sparseOf returns an archive as save_npz writes it. The two arrays are indptr and indices, or row and col.
func sparseOf(layout string, rows, cols int32, first, second []int32, values ...float64) string {
	names := []string{"indptr.npy", "indices.npy"}
	if layout == "coo" {
		names = []string{"row.npy", "col.npy"}
	}
	return zipped(zip.Deflate, names[0], npyFlat(first...), names[1], npyFlat(second...), "format.npy", npyOf("|S3", "", layout),
		"shape.npy", npyFlat(rows, cols), "data.npy", npyFloats(fmt.Sprint(len(values), ","), values...))
}

func TestNumPyArrays(t *testing.T) {
	fortran := npy("{'descr': '|u1', 'fortran_order': True, 'shape': (2, 2, 3), }", "\x00\x06\x03\x09\x01\x07\x04\x0a\x02\x08\x05\x0b")
	square := npyFloats("3, 3", 1e-7, 3, 4, 3, 0, 5, 4, 5, 0)
	distances, weights, edges := Options{Matrix: Distances}, Options{Matrix: Weights}, Options{Format: "edges"}
	checkReadings(t, []binaryCase{
		{file: fortran, want: "0[0 1 2 3 4 5] 1[6 7 8 9 10 11]", rows: 2},
		{file: square, fault: "--matrix distances"},
		{file: square, opt: Options{Vectors: true}, want: "0[1e-07 3 4] 1[3 0 5] 2[4 5 0]"},
		{file: square, opt: distances, want: "0[] 1[] 2[] 0>1~3 0>2~4 1>2~5", rows: 3},
		{file: npyFloats("2, 2", 0, 3, 0, 0), opt: Options{Matrix: Distances, IDs: []string{"a", "b"}}, want: "a[] b[] a>b~3"},
		{file: npyFloats("3, 3", 9, 2, 0, 4, 9, 0, 0, 0, 9), opt: weights, want: "0[] 1[] 2[] 0>1*3", notice: "not symmetric"},
		{file: npyFloats("2, 2", 0, math.Inf(1), math.Inf(1), 0), opt: distances, want: "0[] 1[]", notice: "got no edge"},
		{file: npyFloats("3, 3", 0, -1, 4, -1, 0, 5, 4, 5, 0), opt: Options{Matrix: Distances, SkipBad: true}, want: "0[] 1[] 2[] 0>2~4 1>2~5", notice: "-1 is negative", rows: 3},
		{file: npyFloats("1, 2", 1, 2), opt: distances, fault: "needs a square one"},
		{file: npyFloats("99999999999, 99999999999", 1), opt: distances, fault: "cut short"},
		{file: npyInts("3, 2", 0, 1, 1, 2, 2, 3), fault: "--input-format edges"},
		{file: npyInts("3, 2", 0, 1, 1, 2, 2, 3), opt: Options{Vectors: true}, want: "0[0 1] 1[1 2] 2[2 3]"},
		{file: npyInts("3, 2", 0, 1, 1, 2, 2, 3), opt: edges, want: "0>1 1>2 2>3", rows: 3},
		{file: npyInts("2, 3", 0, 1, 2, 1, 2, 3), opt: edges, want: "0>1 1>2 2>3", rows: 3},
		{file: npyFloats("2, 3", 0, 1, 0.5, 1, 2, 7), opt: Options{Columns: "source,target,weight"}, want: "0>1*0.5 1>2*7"},
		{file: npyInts("2, 9000"), fault: "--input-format edges"},
		{file: npy("{'descr': [('a', '<f4')], 'fortran_order': False, 'shape': (1,), }", ""), fault: "a.dtype.names"},
		{file: npyOf("|O", "1,", ""), fault: "allow_pickle"},
	})
}

func TestNumPyArchives(t *testing.T) {
	x := npyFloats("2, 2", 1, 2, 3, 4)
	several := zipped(zip.Store, "train.npy", x, "test set.npy", npyFloats("1, 2", 5, 6), "y.npy", npyFlat(7, 8))
	large := zipped(zip.Deflate, "x.npy", npyFloats("1000, 8", make([]float64, 8000)...))
	checkReadings(t, []binaryCase{
		{file: zipped(zip.Deflate, "arr_0.npy", x), want: "0[1 2] 1[3 4]", rows: 2},
		{file: zipped(zip.Store, "x.npy", x, "ids.npy", npyLetters("ab"), "y.npy", npyFlat(7, 7)), want: "a[1 2] map[y:7] b[3 4] map[y:7]"},
		{file: zipped(zip.Store, "x.npy", x, "names.npy", npyLetters("aa")), want: "0[1 2] map[names:a] 1[3 4] map[names:a]"},
		{file: zipped(zip.Store, "x.npy", x, "y.npy", npyFlat(7, 8)), opt: Options{Columns: "id=y"}, want: "7[1 2] 8[3 4]"},
		{file: zipped(zip.Store, "x.npy", x, "ids.npy", npyOf("|O", "2,", "")), want: "0[1 2] 1[3 4]", notice: "astype(str)"},
		{file: several, fault: "--columns 'vector=test set'"},
		{file: several, opt: Options{Columns: "vector=test set"}, want: "0[5 6]", notice: `left out the array "train" and the array "y"`},
		{file: zipped(zip.Store, "x.npy", x, "edge_index.npy", npyInts("2, 3", 0, 1, 2, 1, 2, 3)), opt: Options{Format: "edges"}, want: "0>1 1>2 2>3"},
		{file: zipped(zip.Store, "src.npy", npyFlat(1, 2), "dst.npy", npyFlat(2, 3)), want: "1>2 2>3", rows: 2},
		{file: zipped(zip.Store, "cat.npy", npyFlat(1, 2), "dog.npy", npyFlat(2, 3)), fault: "only flat arrays"},
		{file: large, opt: Options{MaxBytes: 10000}, fault: "--max-bytes"},
		{file: large[:len(large)-30], fault: "cut short"},
		{file: zipped(zip.Store, "x.npy", npyFloats("99999999999, 2", 1)), fault: "cut short"},
		{file: strings.Replace(several, littleEndian(6.0), littleEndian(7.0), 1), opt: Options{Columns: "vector=test set"}, fault: "checksum"},
	})
}

func TestAMapReadsBackFromNPZ(t *testing.T) {
	m, _ := awkwardMap()
	for _, opt := range []Options{{}, {Vectors: true}, {Nodes: true, Positions: true}, {Nodes: true}} {
		var c collected
		if _, err := Read(written(t, "npz", m), "map.npz", opt, &c); err != nil || len(c.nodes) != len(m.Nodes) {
			t.Fatalf("%+v: %d nodes, %v", opt, len(c.nodes), err)
		}
		for i, n := range c.nodes {
			want := m.Nodes[i].Coords
			if opt.Nodes && !opt.Positions {
				want = nil
			}
			if n.ID != m.Nodes[i].ID || fmt.Sprint(n.Vector) != fmt.Sprint(want) {
				t.Errorf("%+v: %q at %v came back as %q at %v", opt, m.Nodes[i].ID, want, n.ID, n.Vector)
			}
		}
	}
}

func TestSparseMatrices(t *testing.T) {
	symmetric := sparseOf("csr", 4, 4, []int32{0, 2, 4, 5, 5}, []int32{0, 1, 0, 2, 1}, 9, 2, 2, 3, 3)
	wide := sparseOf("csc", 2, 3, []int32{0, 1, 1, 3}, []int32{1, 0, 1}, 4, 5, 6)
	const sides = "r0[] map[side:row] r1[] map[side:row] c0[] map[side:column] c1[] map[side:column] c2[] map[side:column] "
	collection := zipped(zip.Store, "adj_data.npy", npyFlat(1), "adj_indices.npy", npyFlat(1), "adj_indptr.npy", npyFlat(0, 1, 1),
		"adj_shape.npy", npyFlat(2, 2), "labels.npy", npyFlat(5, 6))
	checkReadings(t, []binaryCase{
		{file: symmetric, want: "0[] 1[] 2[] 3[] 0>1*2 1>2*3", rows: 4},
		{file: symmetric, opt: Options{Matrix: Distances, FirstID: 1}, want: "1[] 2[] 3[] 4[] 1>2~2 2>3~3"},
		{file: symmetric, opt: Options{IDs: []string{"a", "b", "c", "d"}}, want: "a[] b[] c[] d[] a>b*2 b>c*3"},
		{file: symmetric, opt: Options{IDs: []string{"a"}}, fault: "--ids has 1"},
		{file: symmetric, opt: Options{Vectors: true}, want: "0[9 2 0 0] 1[2 0 3 0] 2[0 3 0 0] 3[0 0 0 0]", rows: 4},
		{file: sparseOf("coo", 3, 3, []int32{1, 1, 2, 0}, []int32{0, 0, 1, 2}, 1, 2, 5, 0), want: "0[] 1[] 2[] 0>1*3 1>2*5", rows: 3},
		{file: sparseOf("coo", 2, 2, []int32{0, 1}, []int32{1, 0}, -1, -1), opt: Options{Matrix: Distances, SkipBad: true}, want: "0[] 1[]", rows: 2},
		{file: wide, want: "0[0 0 5] 1[4 0 6]", rows: 2},
		{file: wide, opt: Options{Format: "edges"}, want: sides + "r0>c2*5 r1>c0*4 r1>c2*6", rows: 5},
		{file: collection, want: "0[] map[labels:5] 1[] map[labels:6] 0>1*1"},
		{file: sparseOf("dia", 2, 2, nil, nil), fault: "tocsr()"},
		{file: sparseOf("csr", 2, 2, []int32{0, 1, 1}, []int32{2}, 1), fault: "damaged"},
		{file: sparseOf("coo", 2e9, 2e9, nil, nil), fault: "--max-bytes"},
	})
}

func TestOddShapesNeitherPanicNorRunOn(t *testing.T) {
	var arrays []string
	for _, shape := range []string{"", "0,", "1,", "2,", "0, 2", "2, 0", "1, 1", "2, 1", "1, 2", "2, 2", "1, 2, 2", "99999999999, 0", "0, 99999999999", "99999999999,"} {
		arrays = append(arrays, npyInts(shape, 2, 2, 0, 1))
	}
	arrays = append(arrays, npyLetters("ab"), npyOf("|O", "2,", ""), "")
	options := []Options{{}, {Matrix: Distances}, {Format: "edges"}, {Vectors: true}, {Nodes: true}, {Nodes: true, Columns: "vector=ids"}}
	for _, a := range arrays {
		for _, b := range arrays {
			for _, file := range []string{
				strings.Replace(a, "False", "True ", 1),
				zipped(zip.Store, "coords.npy", a, "ids.npy", b),
				zipped(zip.Store, "indptr.npy", a, "indices.npy", b, "shape.npy", npyFlat(1, 3), "data.npy", b),
				zipped(zip.Store, "row.npy", b, "col.npy", b, "shape.npy", a, "data.npy", b, "labels.npy", a),
			} {
				for _, opt := range options {
					opt.SkipBad = true
					var c collected
					if _, _ = Read(strings.NewReader(file), "file", opt, &c); len(c.nodes) > 4 {
						t.Fatalf("%q gives %d nodes", file, len(c.nodes))
					}
				}
			}
		}
	}
}

func TestArraysAskAndEachAnswerWorks(t *testing.T) {
	nearest := sparseOf("csr", 3, 3, []int32{0, 1, 2, 3}, []int32{1, 0, 1}, 2, 2, 5)
	checkAnswers(t, nearest, "0[] 1[] 2[] 0>1~2 1>2~5", "0[] 1[] 2[] 0>1*2 1>2*5")
	checkAnswers(t, zipped(zip.Store, "x.npy", npyFloats("1, 2", 1, 2), "edge_index.npy", npyInts("2, 3", 0, 1, 2, 1, 2, 3)), "0[1 2]", "0>1 1>2 2>3")
	var members []string
	for _, prefix := range []string{"adj_", "attr_"} {
		members = append(members, prefix+"data.npy", npyFlat(int32(len(prefix))), prefix+"indices.npy", npyFlat(1),
			prefix+"indptr.npy", npyFlat(0, 1, 1, 1, 1, 1), prefix+"shape.npy", npyFlat(5, 5))
	}
	const nodes, rest = "0[] 1[] 2[] 3[] 4[] ", " 1[0 0 0 0 0] 2[0 0 0 0 0] 3[0 0 0 0 0] 4[0 0 0 0 0]"
	checkAnswers(t, zipped(zip.Store, members...), nodes+"0>1*4", "0[0 4 0 0 0]"+rest, nodes+"0>1*5", "0[0 5 0 0 0]"+rest)
}

func TestASmallArchiveCannotDeclareMuch(t *testing.T) {
	checkReadings(t, []binaryCase{
		{file: sparseOf("coo", 1e7, 1e7, []int32{0}, []int32{1}, 1), fault: "too much memory"},
		{file: sparseOf("coo", 1, 1e7, []int32{0}, []int32{1}, 1), fault: "too much memory"},
		{file: sparseOf("coo", 3e4, 8000, []int32{0}, []int32{1}, 1), fault: "too much memory"},
	})
}

func TestAnArrayOfIDsWithAGapIsRefused(t *testing.T) {
	if ids, err := ReadIDs(strings.NewReader(npyFloats("3,", 7, math.NaN(), 9)), "ids.npy", ""); err == nil || !strings.Contains(err.Error(), "id 2 of the list is missing") {
		t.Errorf("got %q, %v", ids, err)
	}
}
