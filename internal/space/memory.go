package space

import (
	"cmp"
	"fmt"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/text"
)

// Limits bound a deployment. 0 is no limit.
type Limits struct {
	Spaces int   `json:"spaces,omitempty"`
	Nodes  int   `json:"nodes,omitempty"` // per space
	Edges  int   `json:"edges,omitempty"`
	Memory int64 `json:"memory,omitempty"` // of all spaces together, as Space.Memory reckons it
}

const (
	// MaxNodes bounds the nodes of one space.
	MaxNodes = 100_000_000
	// maxEdges keeps both ends of all edges countable in an int32.
	maxEdges = 1_000_000_000
)

// size is what a space holds.
type size struct {
	nodes, edges, vectors int  // vectors with those that texts wait for
	staged, stagedValues  int  // the same of the staged vectors, and their length
	text                  int  // bytes of ids and attributes
	values                int  // the length of a vector
	mapped                bool // whether vectors lie in files
	buckets               int  // of additions under a window
	expired               int  // bytes of the expired nodes that are remembered
	ordered               bool // whether the latest links are kept in order
	archive               int  // bytes of the arrivals of the nodes that have left
}

func (z size) plus(more size) size {
	return size{
		nodes: z.nodes + more.nodes, edges: z.edges + more.edges, vectors: z.vectors + more.vectors,
		text: z.text + more.text, values: max(z.values, more.values), buckets: z.buckets + more.buckets,
		expired: z.expired + more.expired, archive: z.archive, ordered: z.ordered, mapped: z.mapped, staged: z.staged + more.staged, stagedValues: z.stagedValues,
	}
}

// missing returns what creating a node would add, unless it is there.
func missing(id string, there bool) size {
	if there {
		return size{}
	}
	return size{nodes: 1, text: len(id)}
}

// costs are the bytes that things take under some settings, during a re-solve.
// docs/operations.md states the figures.
type costs struct {
	node, edge int64
	k          int
	text       bool  // whether vectors are made of texts
	paths      bool  // whether path lengths are held
	squareUpTo int64 // the most nodes for which a stress solver holds all pairs, or 0
}

// bucketCost allows for a list of buckets that has just doubled, and for its copy while it is stored.
const bucketCost = 80

func costsOf(settings *api.Settings) costs {
	m := methods.Of(settings.Method)
	c := costs{
		node: int64(350 + 160*settings.Dim), edge: 100, k: settings.K, text: len(settings.Text) > 0,
		paths: settings.Preserve == api.Distances || m.Direct,
	}
	if settings.Window > 0 {
		c.edge += 150
	}
	if c.paths {
		c.node += 1000
	}
	if m.Squared {
		c.squareUpTo = int64(m.Nodes)
	} else if m.Direct {
		c.node += int64(24*max(settings.Dim, settings.K) + 1000)
	}
	return c
}

func (c costs) of(z size) int64 {
	squared := func(most int64) int64 { return min(int64(z.nodes), most) * min(int64(z.nodes), most) }
	bytes := c.node*int64(z.nodes) + c.edge*int64(z.edges) + 2*int64(z.text) + bucketCost*int64(z.buckets)
	if c.text {
		z.values = cmp.Or(z.values, text.Length)
		bytes += text.ModelBytes + int64(z.staged)*c.vector(size{values: cmp.Or(z.stagedValues, text.Length), mapped: z.mapped})
	}
	bytes += int64(z.vectors)*c.vector(z) + int64(z.expired+z.archive)
	if z.ordered {
		bytes += int64(order.MostBytes(z.edges))
	}
	if c.paths {
		bytes += 2 * squared(10_000)
	}
	return bytes + 8*squared(c.squareUpTo)
}

// vector returns the cost of one in a space. Under the third rules its values lie in a mapped file, and only
// the index's code counts.
func (c costs) vector(z size) int64 {
	if z.mapped {
		return int64(42*c.k + z.values/4)
	}
	return int64(700 + 80*c.k + 6*z.values)
}

func (s *Space) size() size {
	z := size{nodes: s.graph.Nodes(), edges: s.graph.Edges(), vectors: s.vectors.Len(), text: s.nodes.Text, values: s.vectors.Length(), mapped: s.config.thirdRules(), ordered: s.config.thirdRules()}
	z.vectors += s.served.Waiting.Len()
	z.values = reckonedLength(z.values, s.meta.Served)
	if staged := s.vectors.Staged(); staged != nil {
		z.staged, z.stagedValues = staged.Len()+s.next.Waiting.Len(), reckonedLength(staged.Length(), s.meta.Next)
	}
	z.expired = s.nodes.Expired.Bytes() + s.unsolved.bytes()
	z.archive = s.layout.Archive().Bytes()
	if s.window != nil && !s.config.FirstRules() {
		z.buckets = s.window.additions.buckets
	}
	return z
}

// reckonedLength returns the length of some vectors, or the longest while an outside encoder has given none, since
// none that it gives is refused for its size.
func reckonedLength(length int, spec text.Spec) int {
	if length == 0 && !spec.IsZero() && !spec.Builtin() {
		return api.MaxVector
	}
	return length
}

// Memory reckons the most bytes that the space takes.
func (s *Space) Memory() int64 {
	return max(s.message.costs.of(s.size()), costsOf(&s.layout.Meta().Active).of(s.size()))
}

// pastLimit is the refusal of an event that would be fine in a smaller space.
type pastLimit struct{ error }

func (p pastLimit) Unwrap() error { return p.error }

// fit returns an error if the space would pass a limit, by growing or at other costs.
func (s *Space) fit(more size, c costs) error {
	now, limits := s.size(), &s.config.Limits
	next := now.plus(more)
	if most := min(cmp.Or(limits.Nodes, MaxNodes), MaxNodes); more.nodes > 0 && next.nodes > most {
		return pastLimit{api.Errorf(api.TooLarge, "the space has %d nodes, and the limit is %d (limits.nodes)", now.nodes, most)}
	}
	if most := min(cmp.Or(limits.Edges, maxEdges), maxEdges); more.edges > 0 && next.edges > most {
		return pastLimit{api.Errorf(api.TooLarge, "the space has %d edges, and the limit is %d (limits.edges)", now.edges, most)}
	}
	bytes := c.of(next)
	if limits.Memory == 0 || bytes <= s.message.costs.of(now) {
		return nil
	}
	allowed := s.allowance(bytes)
	if bytes <= allowed {
		return nil
	}
	if s.forgetUnsolved() {
		return s.fit(more, c)
	}
	elsewhere, history := limits.Memory-allowed, ""
	if now.expired >= 1e6 {
		history = fmt.Sprintf(`; %d MB are expired nodes that kept versions show, and a lower "keep" frees those`, now.expired/1e6)
	}
	return pastLimit{api.Errorf(api.TooLarge, "the spaces would take about %d MB of memory, and the limit is %d MB (limits.memory)%s", (elsewhere+bytes)/1e6, limits.Memory/1e6, history)}
}
