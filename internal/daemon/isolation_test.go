package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/space"
)

// held returns a started rig in which the space "busy" is stuck in the middle of a message.
func held(t *testing.T, limits space.Limits) (*rig, *barrier) {
	r, hold := newRig(t), newBarrier()
	r.prepare = func(opt *coreOptions, config *space.Config) { opt.Probe, config.Limits = hold.probe, limits }
	r.start()
	t.Cleanup(hold.lift)
	askOf[api.SolveReply](r, "busy", "solve", `{"wait":true,"min_seq":%d}`, r.sendTo("busy", addOne))
	r.sendTo("busy", addOne, barrierEvent)
	r.until(func(context.Context, *core) error {
		if !hold.reached.Load() {
			return api.Timeout
		}
		return nil
	})
	return r, hold
}

func TestASpaceThatIsStuckHoldsUpNoOtherAndNoReader(t *testing.T) {
	t.Parallel()
	r, hold := held(t, space.Limits{Spaces: 10, Memory: 10 << 20})
	// More than its inbox holds, so that it has to read these from the log by itself.
	const backlog = 40
	var last uint64
	for range backlog {
		last = r.sendTo("busy", addOne+strings.Repeat(" ", 600<<10))
		r.send(addOne)
	}
	seq := r.send(append(nodes(0, 1000), `{"op":"bad"}`)...) // which takes a grant of memory
	ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, seq)
	if snapshots := announced[api.Snapshot](r, "EMBEDD_SNAPSHOTS", 2); snapshots[1].Space != "s" || r.weight("s", seq) != backlog {
		t.Errorf("the small space has %+v", snapshots)
	}
	announced[api.Rejection](r, "EMBEDD_REJECTED", 1)

	for verb, body := range map[string]string{
		"coords": `{"ids":["a"]}`, "list": "", "near": `{"id":"a"}`, "project": `{"edges":[{"target":"a"}]}`, "snapshots": "", "report": "", "rejected": "",
	} {
		if _, err := r.core.Load().queries.Query(t.Context(), "busy", verb, []byte(body), 1<<20); err != nil {
			t.Errorf("%s: %v", verb, err)
		}
	}
	if status := r.status("busy", 0); r.weight("busy", 0) != 1 || status.Lag != 1+backlog || status.Seq >= seq {
		t.Errorf("the stuck space shows more than it has committed: %+v", status)
	}
	if _, err := r.core.Load().queries.Query(t.Context(), "busy", "list", fmt.Appendf(nil, `{"min_seq":%d,"timeout_ms":20}`, last), 1<<20); !errors.Is(err, api.Timeout) {
		t.Errorf("min_seq gives %v", err)
	}
	hold.lift()
	if weight := r.weight("busy", last); weight != 2+backlog {
		t.Errorf("the weight is %v", weight)
	}
}

func TestSpacesAtDifferentPositionsSurviveAStopAndACheckpoint(t *testing.T) {
	t.Parallel()
	r, hold := held(t, space.Limits{Spaces: 3})
	r.sendTo("brief", addOne)
	r.send(addOne)
	r.sendTo("refused", addOne)
	r.sendTo("brief", `{"op":"drop"}`)
	seq := r.sendTo("admitted", addOne)
	r.status("admitted", seq)
	check := func(r *rig) {
		t.Helper()
		if r.weight("busy", seq) != 2 || r.weight("s", seq) != 1 || r.weight("admitted", seq) != 1 {
			t.Errorf("%s has lost or repeated an event", r.id)
		}
		// The list waits for no space, and "brief" may not have come to its drop yet.
		r.until(func(ctx context.Context, c *core) error {
			if spaces := c.queries.Spaces(ctx).Spaces; len(spaces) != 3 {
				return fmt.Errorf("%s has the spaces %+v", r.id, spaces)
			}
			return nil
		})
	}
	must(checkpoint.Write(t.Context(), r.core.Load().engine.Store, r.bus.Work, nil))
	r.stop() // although a message is still being applied
	hold.lift()
	check(r.start())
	check(r.replica("other").start())
	if rejected := announced[api.Rejection](r, "EMBEDD_REJECTED", 1); len(rejected) != 1 || rejected[0].Space != "refused" {
		t.Errorf("the refusals are %+v", rejected)
	}
}

func TestReplicasAgreeOnWhatFitsTheMemory(t *testing.T) {
	t.Parallel()
	const limit = 4 << 20
	r := newRig(t)
	r.prepare = func(_ *coreOptions, config *space.Config) { config.Limits = space.Limits{Spaces: 10, Memory: limit} }
	r.start()
	live, spaces := r.replica("live").start(), []string{"x", "y", "z"}
	var seq uint64
	for round := range 30 {
		for _, name := range spaces {
			seq = r.sendTo(name, nodes(100*round, 100*round+100)...)
		}
	}
	count := func(r *rig) (counts []int, memory int64) {
		for _, name := range spaces {
			counts = append(counts, r.status(name, seq).Nodes)
			memory += r.core.Load().engine.Read(name).Memory()
		}
		return counts, memory
	}
	want, memory := count(r)
	if memory > limit || memory < limit*9/10 {
		t.Errorf("%v nodes take %d bytes", want, memory)
	}
	for _, other := range []*rig{live, r.replica("later").start()} {
		if got, _ := count(other); !slices.Equal(got, want) {
			t.Errorf("%s has %v nodes, and the first %v", other.id, got, want)
		}
	}
	r.sendTo("x", `{"op":"drop"}`)
	if got := r.status("y", r.sendTo("y", nodes(5000, 6000)...)).Nodes; got != want[1]+1000 {
		t.Errorf("after a drop made room, %d nodes became %d", want[1], got)
	}
}
