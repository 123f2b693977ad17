package format

import (
	"bytes"
	"testing"

	"github.com/embedd/embedd/api"
)

// FuzzFiles checks that any file gives an error, or only nodes that the daemon would take.
func FuzzFiles(f *testing.F) {
	for _, file := range []string{
		"source,target,weight,time\na,b,1.5,2020-01-02\n", "\xff\xfea\x00;\x00b\x00\n\x00", "# c\n1 2 3\n", ",a,b\na,0,1\nb,1,0\n", "id,x1,x2,x3,label\n1,0.5,2,3,x\n",
		"%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 0.5\n", "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
		`{"nodes":[{"id":1,"a":[2]}],"links":[{"source":0,"target":1}]}`, `{"source":"a","target":"b"}` + "\n" + `{"id":1,"vector":[1,2]}`,
		"digraph { a -> {b c} [weight=2] }", `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`,
		`<graphml><key id="w" attr.name="weight"/><graph><node id="a"/><edge source="a" target="b"><data key="w">2</data></edge></graph></graphml>`,
		`<gexf><graph><nodes><node id="a"><attvalues><attvalue for="0" value="x"/></attvalues></node></nodes></graph></gexf>`,
		"\x93NUMPY\x01\x00\x3c\x00{'descr': '<f4', 'fortran_order': False, 'shape': (1, 2), }\n\x00\x00\x80?\x00\x00\x80?",
		"\x00\x00\x08\x02\x00\x00\x00\x01\x00\x00\x00\x02ab", "\x1f\x8b\x08\x00",
	} {
		f.Add([]byte(file), false)
		f.Add([]byte(file), true)
	}
	var parquet bytes.Buffer
	if err := WriteSnapshot(&parquet, []string{"a"}, []float32{1, 2}, 2); err != nil {
		f.Fatal(err)
	}
	f.Add(parquet.Bytes(), false)
	f.Fuzz(func(t *testing.T, file []byte, skipBad bool) {
		var c collected
		_, _ = Read(bytes.NewReader(file), "file", Options{SkipBad: skipBad, MaxBytes: 1 << 20}, &c)
		for _, n := range c.nodes {
			if api.CheckID(n.ID) != nil || n.Vector != nil && api.Vector(n.Vector).Check() != nil {
				t.Fatalf("got %+v", n)
			}
		}
	})
}
