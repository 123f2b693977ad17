package testbed

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/format"
)

// Set is a public graph. A node's slot is also its number in Frozen and Labels.
type Set struct {
	Name, Path string
	Columns    string // what `--columns` needs for it
	Graph      graph.Graph
	Frozen     *graph.Frozen
	Labels     []string      // nil if it has none
	Rows       []format.Edge // as the file has them

	label string // the attribute being read
}

var sets = map[string]struct{ file, columns, labels, label string }{
	"cora":        {"labelled/cora.cites", "", "labelled/cora.labels.tsv", "label"},
	"facebook":    {"labelled/musae_facebook_edges.csv.gz", "", "labelled/musae_facebook_target.csv.gz", "page_type"},
	"3elt":        {file: "graphs/3elt.mtx"},
	"1138_bus":    {file: "graphs/1138_bus.mtx"},
	"USpowerGrid": {file: "graphs/USpowerGrid.mtx"},
	"CollegeMsg":  {file: "streams/CollegeMsg.txt.gz", columns: "source,target,time"},
	"bitcoin":     {file: "streams/soc-sign-bitcoinotc.csv.gz", columns: "source,target,weight,time"},
}

// Open reads a public graph by its name.
func Open(name string) (s *Set, err error) {
	info := sets[name]
	s = &Set{Name: name, Columns: info.columns}
	if s.Path, err = s.read(info.file, format.Options{Columns: info.columns}); err != nil {
		return nil, err
	}
	if s.Frozen, _ = s.Graph.Freeze(); info.labels != "" {
		s.Labels, s.label = make([]string, s.Graph.Nodes()), info.label
		_, err = s.read(info.labels, format.Options{Nodes: true})
	}
	return s, err
}

func (s *Set) read(name string, opt format.Options) (string, error) {
	path, err := Data(name)
	if err != nil {
		return "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	_, err = format.Read(file, path, opt, s)
	return path, err
}

// Node implements format.Sink.
func (s *Set) Node(n format.Node) error {
	if slot, _ := s.Graph.Add(n.ID); s.label != "" {
		s.Labels[slot] = fmt.Sprint(n.Attrs[s.label])
	}
	return nil
}

// Edge implements format.Sink.
func (s *Set) Edge(e format.Edge) error {
	a, _ := s.Graph.Add(e.Source)
	b, _ := s.Graph.Add(e.Target)
	s.Graph.SetEdge(a, b, graph.Edge{Weight: 1, Distance: 1})
	s.Rows = append(s.Rows, e)
	return nil
}

// Event implements format.Sink.
func (*Set) Event(json.RawMessage, int) error { return nil }

// ReadMap reads CSV with a header and the columns id, x and y, in the order of the set's nodes.
func (s *Set) ReadMap(in io.Reader) ([]float32, error) {
	rows, err := csv.NewReader(in).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(rows) != 1+s.Graph.Nodes() {
		return nil, fmt.Errorf("the map of %s has %d rows for %d nodes", s.Name, len(rows)-1, s.Graph.Nodes())
	}
	x := slices.Repeat([]float32{float32(math.NaN())}, 2*s.Graph.Nodes())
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
