package space

import (
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/order"
)

// View is a space at one moment. It never changes, so any number of goroutines may read it for
// as long as they like, while the space goes on.
type View struct {
	state
	texts
	*layout.View
	// Order has the latest links.
	Order  *order.Log
	memory int64
	models map[string]string // of the config's encoders
}

// View returns one in constant time. Call it only right after Flush, Load or New.
func (s *Space) View() *View {
	data := layout.Data{Graph: s.graph.View(), Nodes: s.nodes.View(), Vectors: s.vectors.View()}
	data.Graph.FadeByNode(int64(s.halfLife()))
	return &View{state: s.state, texts: s.viewTexts(), View: s.layout.Freeze(data), Order: s.order.View(s.expiredUntil()), memory: s.Memory(), models: s.config.Encoders}
}

// Memory is that of Space.Memory.
func (s *View) Memory() int64 { return s.memory }

// Lineage returns that of the space.
func (s *View) Lineage() Lineage { return s.lineage(s.Meta()) }

// Remains returns what a drop would leave.
func (s *View) Remains() Remains { return s.remains(s.Meta()) }

// Basis returns what a snapshot of this view will be measured against.
func (s *View) Basis() Basis {
	return Basis{Changes: s.counts.changes, Misfit: s.counts.misfit, Nodes: s.Graph.Nodes(), Edges: s.Graph.Edges() + s.Vectors.Len()}
}

// SolvedChanges returns the count of changes that the current snapshot has seen.
func (s *View) SolvedChanges() uint64 { return s.meta.Basis.Changes }

// NextSerial returns the serial number that the next new node will get.
func (s *View) NextSerial() uint64 { return s.counts.nextSerial }

// Clock returns the greatest event time, in Unix microseconds.
func (s *View) Clock() int64 { return s.counts.clock }

// Unfit says why the space's method cannot take it, if so.
func (s *View) Unfit() error {
	return methods.Of(s.meta.Settings.Method).Check(s.Graph.Nodes(), s.Vectors.Len())
}

// Status fills in what the space itself knows of a status reply.
func (s *View) Status(reply *api.StatusReply) {
	stale := s.Staleness()
	reply.Dim, reply.Settings = s.Live().Dim(), s.meta.Settings
	reply.Nodes, reply.Edges = s.Graph.Nodes(), s.Graph.Edges()
	reply.Vectors, reply.VectorLength, reply.Encoding = s.Vectors.Len(), s.Vectors.Length(), s.Encoding()
	reply.Placed, reply.Pinned = s.Live().Count(incremental.Placed)+s.Live().Count(incremental.Held), s.Live().Count(incremental.Pinned)
	reply.Rejected, reply.Late = s.counts.rejected, s.meta.Late
	reply.Changed, reply.Drift = stale.Changed, stale.Drift
	reply.Frame = s.Latest().Frame
	if changes := s.Latest().Clusters; changes != nil {
		reply.Clusters = changes.Count
	}
	_, reply.Novel = s.Newcomers()
	if clock := time.UnixMicro(s.counts.clock).UTC(); clock.Year() > 0 { // JSON has no earlier years
		reply.Clock = clock
	}
	notices := []string{s.ExpiryNotice(), s.lateNotice(), s.standingNotice(), s.textNotice(), s.swapNotice()}
	if s.meta.Conflict != "" {
		notices = append(notices, "the space does not have the settings of the config file, since "+s.meta.Conflict)
	}
	if err := s.Unfit(); err != nil {
		notices = append(notices, "re-solves fall back to proximal, since "+err.Error())
	}
	reply.Notice = strings.Join(slices.DeleteFunc(notices, func(text string) bool { return text == "" }), "; ")
}
