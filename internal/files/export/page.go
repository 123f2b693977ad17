package export

import (
	"bufio"
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/page"
)

func writePage(w *bufio.Writer, m format.Map) error {
	s := newSheet(m)
	edges := page.Edges{Ends: s.ends}
	for _, e := range m.Edges {
		edges.Weights = append(edges.Weights, float32(e.Weight))
	}
	frames := []interface{ Write(io.Writer) error }{
		s.pageNodes(), edges, page.Measure{Name: "degree", Values: s.degrees()}, page.Measure{Name: "distortion", Values: s.distortions()},
	}
	if trends := s.pageTrends(); len(trends.Clusters) > 0 {
		frames = append(frames, page.Trends(trends))
	}
	if m.Dim > page.Axes { // distances take the coordinates that are not drawn too
		coords := make([]float32, 0, m.Dim*len(m.Nodes))
		for _, n := range m.Nodes {
			coords = append(coords, n.Coords...)
		}
		frames = append(frames, page.Measure{Name: "coords", Values: coords})
	}
	return page.Saved{Name: m.Name, Color: s.pageColor(), Label: s.pageChoice(m.Look.Label), Edges: m.Look.Edges, Frames: frames}.Write(w)
}

func (s *sheet) pageNodes() *page.Nodes {
	states, novelties := []string{api.StatePlaced, api.StateSolved, api.StatePinned}, s.novelties()
	return &page.Nodes{
		Version: s.Version, Dim: s.Dim, Fresh: true, Named: page.UpTo(len(s.Nodes)), Whole: true, Slots: len(s.Nodes),
		Clusters: s.clustersOnSheet(),
		Text:     func(i int32) (string, string) { return s.Nodes[i].ID, string(s.Nodes[i].Attrs) },
		Time:     func(i int32) time.Time { return s.Nodes[i].Time },
		TextKeys: s.Settings.Text,
		At: func(i int32) ([]float32, uint8) {
			return s.Nodes[i].Coords, uint8(1 + slices.Index(states, s.Nodes[i].State))
		},
		Standing: func(i int32) (int, float32) {
			return cmp.Or(s.Nodes[i].Part, s.Nodes[i].Cluster), float32(novelties[i])
		},
	}
}

// clustersOnSheet returns the clusters and parts that a filter has left members of, with those as their size.
func (s *sheet) clustersOnSheet() (left []api.Cluster) {
	sizes, placed := map[int]int{}, map[int]int{}
	for _, n := range s.Nodes {
		sizes[n.Cluster]++
		sizes[n.Part]++
		if n.State == api.StatePlaced {
			placed[n.Cluster]++
			placed[n.Part]++
		}
	}
	for _, c := range s.Clusters {
		if size := sizes[c.ID]; size > 0 {
			c.Size, c.Placed, c.Added = size, placed[c.ID], min(c.Added, size)
			left = append(left, c)
		}
	}
	return left
}

// pageChoice returns a colour or a label as the page names it: an attribute has its prefix.
func (s *sheet) pageChoice(name string) string {
	if key, ok := s.attribute(name); ok {
		return attrPrefix + key
	}
	return name
}

func (s *sheet) pageColor() string {
	switch color := s.pageChoice(s.chosenColor()); color {
	case none:
		return "state"
	case "cluster_name":
		return "cluster"
	default:
		return color
	}
}
