package testbed

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/files/format"
)

// Set is a public graph. A node's slot is also its number in Frozen and Labels.
type Set struct {
	Name, Path string
	Columns    string // what `--columns` needs for it
	Graph      graph.Graph
	Frozen     *graph.Frozen
	Labels     []string      // nil if it has none
	Rows       []format.Edge // as the file has them
	Vectors    [][]float32

	label string // the attribute being read
}

// sets are public. docs/benchmarks.md credits most of them. The others are by Kumar and others (bitcoin, from SNAP), Davis, Gardner and Gardner (davis),
// Fourer (lp_ship04l), NASA with lengths by Zheng (commanche), the contributors to OpenStreetMap (luxembourg_osm), and
// Alpaydin and Kaynak (optdigits, from UCI). The .mtx files are from SuiteSparse.
var sets = map[string]struct{ file, columns, labels, label string }{
	"cora":           {"labelled/cora.cites", "", "labelled/cora.labels.tsv", "label"},
	"facebook":       {"labelled/musae_facebook_edges.csv.gz", "", "labelled/musae_facebook_target.csv.gz", "page_type"},
	"3elt":           {file: "graphs/3elt.mtx"},
	"1138_bus":       {file: "graphs/1138_bus.mtx"},
	"USpowerGrid":    {file: "graphs/USpowerGrid.mtx"},
	"luxembourg_osm": {file: "graphs/luxembourg_osm.mtx.gz"},
	"qh882":          {file: "graphs/qh882.mtx"},
	"lp_ship04l":     {file: "graphs/lp_ship04l.mtx"},
	"commanche":      {file: "graphs/commanche_dual_lengths.txt.gz", columns: "source,target,distance"},
	"davis":          {file: "graphs/davisedge.csv"},
	"optdigits":      {file: "vectors/optdigits.tes.gz", columns: "label=last"},
	"CollegeMsg":     {file: "streams/CollegeMsg.txt.gz", columns: "source,target,time"},
	"mathoverflow":   {file: "streams/sx-mathoverflow-a2q.txt.gz", columns: "source,target,time"},
	"online-retail":  {file: "streams/online-retail.csv.gz", columns: "-,source,target,time"},
	"bitcoin":        {file: "streams/soc-sign-bitcoinotc.csv.gz", columns: "source,target,weight,time"},
}

// Open reads a public graph by its name.
func Open(name string) (s *Set, err error) {
	info := sets[name]
	s = &Set{Name: name, Path: Data(info.file), Columns: info.columns}
	if err = s.read(s.Path, format.Options{Columns: info.columns}); err != nil {
		return nil, err
	}
	if s.Frozen, _ = s.Graph.Freeze(); info.labels != "" {
		s.Labels, s.label = make([]string, s.Graph.Nodes()), info.label
		err = s.read(Data(info.labels), format.Options{Nodes: true})
	}
	return s, err
}

// OpenFashion reads Fashion-MNIST from Debian's package: the training images, which
// are at Path, and then the test images.
func OpenFashion() (*Set, error) {
	const folder = "/usr/share/datasets/fashion-mnist/"
	s := &Set{Name: "fashion", Path: folder + "train-images-idx3-ubyte.gz"}
	for _, part := range []string{"train", "t10k"} {
		first := len(s.Vectors)
		s.label = ""
		if err := s.read(folder+part+"-images-idx3-ubyte.gz", format.Options{FirstID: first}); err != nil {
			return nil, fmt.Errorf("%w; install dataset-fashion-mnist", err)
		}
		s.Labels, s.label = append(s.Labels, make([]string, len(s.Vectors)-first)...), "label"
		if err := s.read(folder+part+"-labels-idx1-ubyte.gz", format.Options{Nodes: true, FirstID: first}); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Set) read(path string, opt format.Options) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = format.Read(file, path, opt, s)
	return err
}

// Node implements format.Sink.
func (s *Set) Node(n format.Node) error {
	if slot, _ := s.Graph.Add(n.ID); n.Vector != nil {
		s.Vectors = append(s.Vectors, n.Vector)
		if label, ok := n.Attrs["label"]; ok {
			s.Labels = append(s.Labels, fmt.Sprint(label))
		}
	} else if s.label != "" {
		s.Labels[slot] = fmt.Sprint(n.Attrs[s.label])
	}
	return nil
}

// Edge implements format.Sink.
func (s *Set) Edge(e format.Edge) error {
	a, _ := s.Graph.Add(e.Source)
	b, _ := s.Graph.Add(e.Target)
	if !e.HasDistance {
		e.Distance = 1
	}
	s.Graph.SetEdge(a, b, graph.Edge{Weight: 1, Distance: e.Distance})
	s.Rows = append(s.Rows, e)
	return nil
}

// Event implements format.Sink.
func (*Set) Event(json.RawMessage, int) error { return nil }

// ReadPart reads CSV with a header and the columns id, x and y, which has the first
// count nodes of the set, and returns their map in the set's order.
func (s *Set) ReadPart(text []byte, count int) ([]float32, error) {
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(rows) != 1+count {
		return nil, fmt.Errorf("the map of %s has %d rows for %d nodes", s.Name, len(rows)-1, count)
	}
	x := slices.Repeat([]float32{float32(math.NaN())}, 2*count)
	for _, row := range rows[1:] {
		slot, _ := s.Graph.Find(row[0])
		for c := range 2 {
			v, err := strconv.ParseFloat(row[1+c], 32)
			if err != nil {
				return nil, err
			}
			x[2*int(slot)+c] = float32(v)
		}
	}
	return x, nil
}
