package api

import (
	"encoding/json"
	"time"
)

// The states of a node.
const (
	StateSolved = "solved" // its position is the current snapshot's
	StatePlaced = "placed" // it arrived since, and was placed against fixed coordinates
	StatePinned = "pinned" // the user set its position
)

// Node is a node in a reply.
type Node struct {
	ID     string          `json:"id"`
	Coords []float32       `json:"coords"`
	State  string          `json:"state"`
	Attrs  json.RawMessage `json:"attrs"`
	// Time is zero only while its space has no clock, or for a time before the year 1.
	Time time.Time `json:"time,omitzero" doc:"That of its earliest event."`
	// Cluster is 0 for a node that is in none.
	Cluster int `json:"cluster,omitempty" doc:"Absent for a node that is in none."`
	// Part is 0 unless its cluster has parts.
	Part int `json:"part,omitempty" doc:"The part of its cluster that it is in, if any."`
	// Novelty is nil until the space has a snapshot to judge by.
	Novelty *float64 `json:"novelty,omitempty" doc:"From 0 to 1: the share of the snapshot's nodes that fit their surroundings better."`
}

// Edge is an edge in a reply.
type Edge struct {
	Source   string  `json:"source"`
	Target   string  `json:"target"`
	Weight   float64 `json:"weight"`
	Distance float64 `json:"distance"`
	Link     bool    `json:"link,omitempty" doc:"Whether it is a link between vectors, and no published edge."`
}

// Request is what every query may carry.
type Request struct {
	MinSeq    uint64 `json:"min_seq,omitempty" doc:"Wait until the space's messages up to this position are applied."`
	TimeoutMS int64  `json:"timeout_ms,omitempty" doc:"How long to wait; by default 10 s, and an hour for a solve."`
}

// Common returns r, so that code can handle requests of any verb.
func (r *Request) Common() *Request { return r }

// Reply is what every reply carries: the one state that it was read from.
type Reply struct {
	Space   string `json:"space"`
	Version uint64 `json:"version"`
	Seq     uint64 `json:"seq"`
}

// CoordsRequest asks where some nodes are.
type CoordsRequest struct {
	Request
	IDs     []ID   `json:"ids"`
	Version uint64 `json:"version,omitempty" doc:"A kept snapshot; by default the live map."`
}

// CoordsReply has the nodes in the order of the request.
type CoordsReply struct {
	Reply
	Nodes   []Node   `json:"nodes"`
	Missing []string `json:"missing"`
}

// ListRequest asks for a page of all nodes, or of those that qualify.
type ListRequest struct {
	Request
	Cursor  string `json:"cursor,omitempty" doc:"The next of the page before."`
	Limit   int    `json:"limit,omitempty" doc:"By default 1,000. A page may be shorter."`
	Version uint64 `json:"version,omitempty" doc:"A kept snapshot; by default the live map."`
	// These are pointers so that requests can be compared: Where: &api.Where{"state": "placed"}.
	Where   *Where   `json:"where,omitempty" doc:"Only the nodes that meet all of these conditions."`
	Box     *Corners `json:"box,omitempty" doc:"Only the nodes between two opposite corners."`
	Polygon *Corners `json:"polygon,omitempty" doc:"Only the nodes within these corners, by their first two coordinates."`
}

// ListReply is a page of nodes. Next is empty on the last.
type ListReply struct {
	Reply
	Nodes []Node `json:"nodes"`
	Next  string `json:"next"`
	Total int    `json:"total" doc:"The nodes of all pages. Under where, box or polygon they are counted at the first page."`
}

// EdgesRequest asks for a page of a node's edges, or of all.
type EdgesRequest struct {
	Request
	ID     ID     `json:"id,omitempty"`
	All    bool   `json:"all,omitempty" doc:"Instead of id: every edge of the space, once."`
	Links  bool   `json:"links,omitempty" doc:"Also the links between vectors."`
	Cursor string `json:"cursor,omitempty" doc:"The next of the page before."`
	Limit  int    `json:"limit,omitempty" doc:"By default 1,000. A page may be shorter."`
}

// EdgesReply is a page of edges, each with the node asked for as its source.
type EdgesReply struct {
	Reply
	Edges []Edge `json:"edges"`
	Next  string `json:"next"`
}

// NearRequest asks for the nodes nearest to another node, to a point of the map,
// to a vector or to a phrase.
type NearRequest struct {
	Request
	ID       ID        `json:"id,omitempty"`
	Coords   []float32 `json:"coords,omitempty"`
	Vector   Vector    `json:"vector,omitempty" doc:"Search among the vectors, for this one."`
	Text     string    `json:"text,omitempty" doc:"Search among the vectors, for that of this phrase."`
	Original bool      `json:"original,omitempty" doc:"With id: search among the vectors, and not on the map."`
	K        int       `json:"k,omitempty" doc:"By default 10."`
	Version  uint64    `json:"version,omitempty" doc:"A kept snapshot; by default the live map."`
	Where    Where     `json:"where,omitempty" doc:"Only nodes that meet all of these conditions."`
	Exclude  []ID      `json:"exclude,omitempty" doc:"None of these nodes."`
	Unlinked bool      `json:"unlinked,omitempty" doc:"With id: no node that has an edge to it."`
}

// Neighbor is a node with its distance from what was asked for: on the map, or
// between the vectors. The cosine distance is 1 − cos.
type Neighbor struct {
	Node
	Distance float64 `json:"distance"`
}

// NearReply has the nearest node first, and never the node asked for.
type NearReply struct {
	Reply
	Nodes []Neighbor `json:"nodes"`
}

// Link is an edge of a node that is only imagined.
type Link struct {
	Target   ID       `json:"target"`
	Weight   *float64 `json:"weight,omitempty"`
	Distance *float64 `json:"distance,omitempty"`
}

// ProjectRequest asks where a node would land that has these edges, this vector or text, or both.
type ProjectRequest struct {
	Request
	Edges  []Link `json:"edges,omitempty"`
	Vector Vector `json:"vector,omitempty"`
	Text   string `json:"text,omitempty" doc:"In place of a vector."`
}

// ProjectReply has that place, and the cluster and the novelty that such a node would have.
type ProjectReply struct {
	Reply
	Coords  []float32 `json:"coords"`
	Cluster int       `json:"cluster,omitempty"`
	Novelty *float64  `json:"novelty,omitempty"`
}

// StatusRequest asks how a space is doing.
type StatusRequest struct{ Request }

// StatusReply says how a space is doing.
type StatusReply struct {
	Reply
	Epoch        uint64         `json:"epoch" doc:"Rises with a restore from a backup."`
	Frame        uint64         `json:"frame"`
	Dim          int            `json:"dim" doc:"Of the live map; settings.dim takes effect with a snapshot."`
	Nodes        int            `json:"nodes"`
	Edges        int            `json:"edges"`
	Vectors      int            `json:"vectors" doc:"Nodes with a vector."`
	VectorLength int            `json:"vector_length"`
	Encoding     int            `json:"encoding" doc:"Nodes whose text waits for its vector."`
	Placed       int            `json:"placed"`
	Pinned       int            `json:"pinned"`
	Rejected     uint64         `json:"rejected"`
	Lag          uint64         `json:"lag" doc:"Messages of all spaces that wait in the log."`
	Dropped      uint64         `json:"dropped" doc:"Messages of all spaces that were not stored since the daemon started, and whose publishers had asked for no acknowledgement."`
	Changed      float64        `json:"changed" doc:"The share of the graph that changed since the snapshot."`
	Drift        float64        `json:"drift" doc:"How much worse the edges fit than in the snapshot."`
	Clusters     int            `json:"clusters" doc:"Of the snapshot."`
	Novel        int            `json:"novel" doc:"Nodes that arrived since the snapshot, and have a novelty of 0.95 or more."`
	Solving      *Progress      `json:"solving"`
	Notice       string         `json:"notice,omitempty" doc:"What an operator should know, such as why the last re-solve failed."`
	Settings     Settings       `json:"settings"`
	Late         uint64         `json:"late" doc:"Events that had already expired under the window when they arrived."`
	Clock        time.Time      `json:"clock,omitzero" doc:"The greatest event time so far, by which a window expires."`
	Leader       string         `json:"leader,omitempty" doc:"The name of the member that leads."`
	Members      []Member       `json:"members,omitempty" doc:"The deployment's processes, but for one daemon alone on its own NATS server."`
	Sources      []SourceStatus `json:"sources,omitempty" doc:"Those that feed the space."`
}

// The roles of a member.
const (
	RoleLeader   = "leader"
	RoleFollower = "follower"
	RoleWorker   = "worker"
)

// Member is one process of a deployment, as of about a second ago.
type Member struct {
	Name    string `json:"name"`
	Role    string `json:"role"`
	Release string `json:"release"`
	Seq     uint64 `json:"seq"`
	Lag     uint64 `json:"lag"`
	Serving bool   `json:"serving" doc:"Whether it takes queries. A daemon that is catching up does not."`
}

// Progress describes a re-solve under way.
type Progress struct {
	Trigger   string  `json:"trigger"`
	Seq       uint64  `json:"seq"`
	Done      float64 `json:"done" doc:"From 0 to 1."`
	ElapsedMS int64   `json:"elapsed_ms"`
	Worker    string  `json:"worker,omitempty" doc:"That solves it, unless the leader does."`
}

// SolveRequest asks for a new snapshot.
type SolveRequest struct {
	Request
	Fresh bool `json:"fresh,omitempty" doc:"Ignore the old positions."`
	Wait  bool `json:"wait,omitempty" doc:"Reply with the snapshot, once it has taken effect."`
}

// SolveReply has the snapshot if the request waited for it.
type SolveReply struct {
	Reply
	Snapshot *Snapshot `json:"snapshot,omitempty"`
}

// SnapshotsRequest asks for the kept snapshots.
type SnapshotsRequest struct {
	Request
	Limit int `json:"limit,omitempty"`
}

// SnapshotsReply has the newest first.
type SnapshotsReply struct {
	Reply
	Snapshots []Snapshot `json:"snapshots"`
}

// DiffRequest asks what changed between two kept snapshots.
type DiffRequest struct {
	Request
	From   uint64 `json:"from,omitempty" doc:"By default the version before to."`
	To     uint64 `json:"to,omitempty" doc:"By default the latest version."`
	Limit  int    `json:"limit,omitempty" doc:"By default 10, and 1,000 with all."`
	All    bool   `json:"all,omitempty" doc:"Every node that was added or moved, and the removed ids, in pages."`
	Cursor string `json:"cursor,omitempty" doc:"The next of the page before."`
}

// Move is a node of the later version, with where it was and how far it went. From is nil for a node that was added.
type Move struct {
	Node
	From  []float32 `json:"from"`
	Moved float64   `json:"moved" doc:"As a fraction of the earlier version's radius."`
}

// DiffReply has the nodes that moved most, the farthest first.
type DiffReply struct {
	Reply
	From      uint64   `json:"from"`
	To        uint64   `json:"to"`
	SameFrame bool     `json:"same_frame"`
	Added     int      `json:"added"`
	Removed   int      `json:"removed"`
	Moved     Movement `json:"moved"`
	Nodes     []Move   `json:"nodes"`
	// These come with All. Nodes is then in no particular order, and Next is empty on the last page.
	RemovedIDs []string `json:"removed_ids,omitzero"`
	Next       string   `json:"next,omitempty"`
}

// RejectedRequest asks for recent rejections.
type RejectedRequest struct {
	Request
	FromSeq   uint64 `json:"from_seq,omitempty"`
	FromIndex int    `json:"from_index,omitempty" doc:"Within the message at from_seq."`
	ToSeq     uint64 `json:"to_seq,omitempty" doc:"By default the end of the log."`
	Limit     int    `json:"limit,omitempty" doc:"By default 100."`
	// PerMessage reaches further back where messages have many refusals.
	PerMessage bool `json:"per_message,omitempty" doc:"Only the first of each message, with their number."`
}

// RejectedReply has the oldest first.
type RejectedReply struct {
	Reply
	Rejected []Rejection `json:"rejected"`
	More     bool        `json:"more"`
}

// SpacesReply lists all spaces, by name.
type SpacesReply struct {
	Seq    uint64        `json:"seq" doc:"That all spaces have reached."`
	Spaces []StatusReply `json:"spaces"`
	Notice string        `json:"notice,omitempty" doc:"What an operator should know of the whole daemon."`
}
