package format

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func readVectors(text string, opt Options) string {
	var c collected
	if _, err := Read(strings.NewReader(text), "file", opt, &c); err != nil {
		return "error: " + err.Error()
	}
	var rows []string
	for _, n := range c.nodes {
		rows = append(rows, strings.ReplaceAll(fmt.Sprint(n.ID, n.Vector, n.Attrs), " map[]", ""))
	}
	return strings.Join(append(rows, c.edges...), " ")
}

func npy(header, data string) string {
	return "\x93NUMPY\x01\x00" + string(rune(len(header))) + "\x00" + header + data
}

func TestFormatsGiveTheirVectors(t *testing.T) {
	var table bytes.Buffer
	if err := parquet.Write(&table, []struct {
		Embedding []float64 `parquet:"embedding,list"`
		Name      string    `parquet:"name"`
		Year      int32     `parquet:"year"`
	}{{[]float64{1, 2}, "a", 1999}}); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		text, want string
		opt        Options
	}{
		{text: "1,2,3,4,5,6,7,9\n2,2,3,4,5,6,7,8\n", want: "0[1 2 3 4 5 6 7 9] 1[2 2 3 4 5 6 7 8]"},
		{text: "1,2,3\n4,5,6\n", want: "1>2*3 4>5*6"},
		{text: "1,2,3\n4,5,6\n", want: "7[1 2 3] 8[4 5 6]", opt: Options{Vectors: true, FirstID: 7}},
		{text: "1,2,3\n4,5,6\n", want: "a[1 2] map[label:3] b[4 5] map[label:6]", opt: Options{Columns: "label=last", IDs: []string{"a", "b"}}},
		{text: "1,2,3,4\n5,6,7,8\n", want: "4[2 3] 8[6 7]", opt: Options{Columns: "-,vector,id=4"}},
		{text: "a,b,c,d\n1,2,3,4\n", want: "0[2 3] map[a:1 d:4]", opt: Options{Columns: "vector=2-3"}},
		{text: "sl;sw;pl;pw;kind\n5,1;3,5;1,4;0,2;setosa\n", want: "0[5.1 3.5 1.4 0.2] map[kind:setosa]"},
		{text: "id,label,x,y\n007,3,0.5,-1e-3\n", want: "007[0.5 -0.001] map[label:3]", opt: Options{Vectors: true}},
		{text: ",0,1,2,3\n0,0.5,1.5,2.5,3.5\n1,0.5,1.5,2.5,4.5\n", want: "0[0.5 1.5 2.5 3.5] 1[0.5 1.5 2.5 4.5]"},
		{text: "2 4\ncat 0.1 0.2 0.3 0.4\ndog 0.5 0.6 0.7 0.8\n", want: "cat[0.1 0.2 0.3 0.4] dog[0.5 0.6 0.7 0.8]"},
		{text: "id,text,embedding\na,hi,\"[1, 2]\"\nb,ho,[3. 4.]\n", want: "a[1 2] map[text:hi] b[3 4] map[text:ho]"},
		{text: `{"id":"a","embedding":[1,2],"topic":"x"}` + "\n" + `{"id":2,"vector":"AACAPwAAAEA="}`, want: "a[1 2] map[topic:x] 2[1 2]"},
		{text: "[1.5,2]\n[3,4]\n", want: "0[1.5 2] 1[3 4]"},
		{text: "[[1.5,2],\n [3,4]]", want: "0[1.5 2] 1[3 4]"},
		{text: table.String(), want: "a[1 2] map[year:1999]"},
		{text: "\x00\x00\x08\x03\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00\x01\x07\xff", want: "0[7 255]"},
		{text: "\x00\x00\x08\x01\x00\x00\x00\x01\x07", want: "0[] map[label:7]", opt: Options{Nodes: true}},
		{text: npy("{'descr': '<f2', 'fortran_order': False, 'shape': (1, 2), }", "\x00\x3c\x00\xc1"), want: "0[1 -2.5]"},
		{text: npy("{'descr': '|i1', 'fortran_order': True, 'shape': (2, 2), }", "\x01\x02\x03\xff"), want: "0[1 3] 1[2 -1]"},

		{text: npy("{'descr': '<f4', 'fortran_order': True, 'shape': (99999999999, 2), }", "1234"), want: "error: the file is cut short"},
		{text: npy("{'descr': '<f4', 'fortran_order': False, 'shape': (1, 1), }", "\x00\x00\xc0\x7f"), want: "error: line 1: value 0 of the vector is NaN"},
		{text: npy("{'descr': '|O', 'fortran_order': False, 'shape': (1, 1), }", ""), want: "error: the array is not one of plain numbers"},
		{text: "1,2\n3,4\n5\n", want: "error: line 3: the vector has the wrong length", opt: Options{Vectors: true}},
		{text: "1,2\n3,NA\n5,6\n", want: `error: line 2: "NA" in column 2`, opt: Options{Vectors: true}},
		{text: "1,2\n3,NA\n5,6\n", want: "0[1 2] 2[5 6]", opt: Options{Vectors: true, SkipBad: true}},
		{text: "[1.5,2]\n[3]\n", want: "error: line 2: the vector has the wrong length"},
	} {
		if got := readVectors(c.text, c.opt); got != c.want && (!strings.HasPrefix(c.want, "error") || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%.100q gives %q, want %q", c.text, got, c.want)
		}
	}
}
