package api

import (
	"encoding/json"
	"time"

	"github.com/embedd/embedd/internal/base/jsonout"
)

// The operations of an Event.
const (
	OpNode       = "node"
	OpEdge       = "edge"
	OpDeleteNode = "delete_node"
	OpDeleteEdge = "delete_edge"
	OpConfigure  = "configure"
	OpDrop       = "drop"
	// OpNameCluster gives a Cluster the user's Name. To give back the automatic one, Remove "name".
	OpNameCluster = "name_cluster"
	// OpStartCluster tells a space without a snapshot of a Cluster or a part that its nodes' starts name, and maybe of its Name.
	OpStartCluster = "start_cluster"
)

// Event is one update of a space, for sending. A field left at its zero value is
// left out, and keeps its value in the space.
type Event struct {
	Op     string `json:"op"`
	ID     string `json:"id,omitempty"`
	Source string `json:"source,omitempty"`
	Target string `json:"target,omitempty"`
	// Attrs merge by key; a nil value removes its key.
	Attrs    map[string]any `json:"attrs,omitempty"`
	Vector   Vector         `json:"vector,omitempty"`
	Pin      []float32      `json:"pin,omitempty"`
	Weight   *float64       `json:"weight,omitempty"`
	Add      *float64       `json:"add,omitempty"`
	Distance *float64       `json:"distance,omitempty"`
	Settings map[string]any `json:"settings,omitempty"`
	Time     time.Time      `json:"time,omitzero"`
	// Start is where a node that is not yet solved begins. Unlike a pin, re-solves may move it.
	Start []float32 `json:"start,omitempty" doc:"Coordinates to begin at. Re-solves may move the node. Ignored for a node that is solved or pinned."`
	// Expires, if it points to false, keeps a node under a window.
	Expires *bool `json:"expires,omitempty" doc:"false keeps the node and its attributes under a window."`
	// Cluster and Name are those of OpNameCluster and OpStartCluster. With a Start, Cluster and Part are those that the node begins in.
	Cluster int    `json:"cluster,omitempty" doc:"With start: the cluster that the node begins in."`
	Part    int    `json:"part,omitempty" doc:"With start and cluster: the part of that."`
	Name    string `json:"name,omitempty" doc:"The user's name for the cluster; null gives back the automatic one."`
	// Remove names fields to send as null, which removes their values.
	Remove []string `json:"-"`
}

// MarshalJSON implements json.Marshaler. It refuses ids that JSON would alter.
func (e Event) MarshalJSON() ([]byte, error) { return e.AppendJSON(nil) }

// AppendJSON is MarshalJSON into a buffer. It writes what the fields' tags say, several times as fast as reflection does.
func (e Event) AppendJSON(dst []byte) ([]byte, error) {
	out := jsonout.Object{Text: dst}
	out.String("op", e.Op)
	for k, id := range [...]string{e.ID, e.Source, e.Target} {
		if id == "" {
			continue
		}
		if err := CheckID(id); err != nil && len(id) <= MaxIDBytes {
			return nil, err
		}
		out.String([...]string{"id", "source", "target"}[k], id)
	}
	if len(e.Attrs) > 0 {
		out.Any("attrs", e.Attrs)
	}
	if len(e.Pin) > 0 {
		out.Any("pin", e.Pin)
	}
	for k, value := range [...]*float64{e.Weight, e.Add, e.Distance} {
		if value != nil {
			out.Number([...]string{"weight", "add", "distance"}[k], *value)
		}
	}
	if len(e.Settings) > 0 {
		out.Any("settings", e.Settings)
	}
	if !e.Time.IsZero() {
		out.Plain("time", e.Time.AppendText)
	}
	if len(e.Start) > 0 {
		out.Any("start", e.Start)
	}
	if e.Expires != nil {
		out.Any("expires", e.Expires)
	}
	if e.Cluster != 0 {
		out.Any("cluster", e.Cluster)
	}
	if e.Part != 0 {
		out.Any("part", e.Part)
	}
	if e.Name != "" {
		out.String("name", e.Name)
	}
	if len(e.Vector) > 0 {
		out.Plain("vector", e.Vector.AppendText)
	}
	for _, field := range e.Remove {
		out.Any(field, nil)
	}
	return out.Close()
}

// Rejection reports an event that was refused.
type Rejection struct {
	Space   string `json:"space"`
	Seq     uint64 `json:"seq"`
	Index   int    `json:"index"` // among the events of its message, from 0
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Event is the event, or its text as a string if it is no JSON or very long. A query gives null once a
	// node that it names has been deleted, or the space dropped.
	Event json.RawMessage `json:"event"`
	// Refused is 0 but in the first rejection of a message.
	Refused int `json:"refused,omitempty" doc:"In the first of a message: how many of its events were refused."`
	// Source is nil unless the event comes from one.
	Source *SourceMessage `json:"source,omitempty"`
}

// Placed reports nodes that were placed, changed or deleted. It is sent at most
// once: unless PrevSeq is the Seq of the last one received, something was missed.
type Placed struct {
	Space   string   `json:"space"`
	Version uint64   `json:"version"`
	Seq     uint64   `json:"seq"`
	PrevSeq uint64   `json:"prev_seq"`
	Nodes   []Node   `json:"nodes"`
	Deleted []string `json:"deleted"`
	// Reset says that the whole map changed, and must be read anew.
	Reset bool `json:"reset,omitempty"`
	// More says, in the HTTP watch, that further pages of a whole map follow.
	More bool `json:"more,omitempty"`
}

// PublishRequest has the parameters of publishing over HTTP.
type PublishRequest struct {
	Wait      bool  `json:"wait,omitempty" doc:"Reply once the events are applied, with those that were refused."`
	TimeoutMS int64 `json:"timeout_ms,omitempty" doc:"How long to wait; by default 10 s."`
}

// PublishReply says where in the log some events end.
type PublishReply struct {
	Space    string      `json:"space"`
	Seq      uint64      `json:"seq"`
	Rejected []Rejection `json:"rejected,omitzero" doc:"With wait. Each index counts within the request."`
}

// Snapshot announces the result of a re-solve.
type Snapshot struct {
	Space      string    `json:"space"`
	Epoch      uint64    `json:"epoch"`
	Version    uint64    `json:"version"`
	Frame      uint64    `json:"frame"`       // rises when positions stop being comparable with the version before
	Seq        uint64    `json:"seq"`         // the last log position that the solve saw
	AppliedSeq uint64    `json:"applied_seq"` // where the snapshot took effect
	Time       time.Time `json:"time"`
	Trigger    string    `json:"trigger"` // request, timer, changed, drift, novelty, surge or settings
	Nodes      int       `json:"nodes"`
	Edges      int       `json:"edges"`
	Dim        int       `json:"dim"`
	Added      int       `json:"added"`
	Removed    int       `json:"removed"`
	Method     string    `json:"method"`
	Device     string    `json:"device,omitempty" doc:"What did the work: cpu, the name of a GPU, or both if the CPU took over a part."`
	Effort     string    `json:"effort"` // fresh, thorough, gentle, or kept when the served map was best
	Local      bool      `json:"local,omitempty" doc:"Only the nodes around the changes were free to move; all others kept every bit."`
	Rounds     int       `json:"rounds"`
	DurationMS int64     `json:"duration_ms"`
	Distortion float64   `json:"distortion"`
	Aligned    bool      `json:"aligned"`
	Moved      Movement  `json:"moved"`
	Bucket     string    `json:"bucket"`
	Objects    []string  `json:"objects"`
	// Clusters is nil if the snapshot has none, because they are off.
	Clusters *ClusterChanges `json:"clusters,omitempty"`
}

// Movement sums up how far nodes moved between two versions, as fractions of the
// earlier one's radius.
type Movement struct {
	Median float64 `json:"median"`
	P95    float64 `json:"p95"`
	Max    float64 `json:"max"`
}
