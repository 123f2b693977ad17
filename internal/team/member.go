package team

import (
	"context"
	"encoding/json"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/ports"
)

// Member is what a process reports to the others.
type Member struct {
	api.Member
	Solves
	// Unfit says that another daemon should rather lead.
	Unfit bool `json:"unfit,omitempty"`
}

// Solves is what the leader reports about re-solves and encoders, by space.
type Solves struct {
	Solving map[string]*api.Progress `json:"solving,omitempty"`
	Notices map[string]string        `json:"notices,omitempty"`
	// Encoders says why texts wait.
	Encoders map[string]string `json:"encoders,omitempty"`
}

// Report stores the report, which lasts as long as a lease.
func (m Member) Report(ctx context.Context, to ports.Team) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return to.Report(ctx, data)
}

// roster is what a daemon last heard of the others.
type roster struct {
	others map[string]Member // by id
	leader string
	read   time.Time
}

// hasFitDaemon reports whether some other daemon is fit, and if asked also takes queries.
func (r *roster) hasFitDaemon(serving bool) bool {
	for _, m := range r.others {
		if m.Role != api.RoleWorker && !m.Unfit && (m.Serving || !serving) {
			return true
		}
	}
	return false
}

// ahead returns how far the others that take queries have come, if there are any.
func (r *roster) ahead() (seq uint64, some bool) {
	for _, m := range r.others {
		if m.Serving {
			seq, some = max(seq, m.Seq), true
		}
	}
	return seq, some
}
