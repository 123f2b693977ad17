package space

import (
	"cmp"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/methods"
)

// Limits bound a deployment. 0 is no limit.
type Limits struct {
	Spaces int   `json:"spaces,omitempty"`
	Nodes  int   `json:"nodes,omitempty"` // per space
	Edges  int   `json:"edges,omitempty"`
	Memory int64 `json:"memory,omitempty"` // of all spaces together, as Space.Memory reckons it
}

// maxRejections is how many of one message's refused events are reported; all are counted.
const maxRejections = 10_000

// size is what a space holds.
type size struct {
	nodes, edges, text, vectors, values int // the last is the length of a vector
}

func (s *Space) size() size {
	return size{s.graph.Nodes(), s.graph.Edges(), s.text, s.index.Len(), s.index.Length()}
}

// memory reckons the bytes that a space takes during a re-solve. docs/operations.md states the figures.
func (z size) memory(settings api.Settings) int64 {
	nodes, edge := int64(z.nodes), int64(100)
	if settings.Window > 0 {
		edge += 150
	}
	bytes := nodes*int64(350+160*settings.Dim) + edge*int64(z.edges) + 2*int64(z.text) + int64(z.vectors)*int64(6*z.values+700+80*settings.K)
	if settings.Preserve == api.Distances || methods.Of(settings.Method).Direct {
		bytes += 2*min(nodes, 10_000)*min(nodes, 10_000) + 1000*nodes
	}
	if m := methods.Of(settings.Method); m.Squared {
		bytes += 8 * min(nodes, int64(m.Nodes)) * min(nodes, int64(m.Nodes))
	} else if m.Direct {
		bytes += nodes * int64(24*max(settings.Dim, settings.K)+1000)
	}
	return bytes
}

// Memory reckons the most bytes that the space takes.
func (s *Space) Memory() int64 {
	return max(s.size().memory(s.meta.Settings), s.size().memory(s.meta.Active))
}

// fit returns an error if the space would pass a limit, by growing or under other settings.
func (s *Space) fit(more size, settings *api.Settings) error {
	now, limits := s.size(), s.config.Limits
	next := size{now.nodes + more.nodes, now.edges + more.edges, now.text + more.text, now.vectors + more.vectors, max(now.values, more.values)}
	if most := min(cmp.Or(limits.Nodes, MaxNodes), MaxNodes); more.nodes > 0 && next.nodes > most {
		return api.Errorf(api.TooLarge, "the space has %d nodes, and the limit is %d (limits.nodes)", now.nodes, most)
	}
	if most := min(cmp.Or(limits.Edges, maxEdges), maxEdges); more.edges > 0 && next.edges > most {
		return api.Errorf(api.TooLarge, "the space has %d edges, and the limit is %d (limits.edges)", now.edges, most)
	}
	if bytes := next.memory(*settings); limits.Memory > 0 && s.pending.elsewhere+bytes > limits.Memory && bytes > now.memory(s.meta.Settings) {
		return api.Errorf(api.TooLarge, "the spaces would take about %d MB of memory, and the limit is %d MB (limits.memory)", (s.pending.elsewhere+bytes)/1e6, limits.Memory/1e6)
	}
	return nil
}

// maxEdges keeps both ends of all edges countable in an int32.
const maxEdges = 1_000_000_000

// missing returns what creating some nodes would add, for those that are not there.
func missing(id string, there bool) size {
	if there {
		return size{}
	}
	return size{nodes: 1, text: len(id)}
}
