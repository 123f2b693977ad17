package stream

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func TestAnAccountThatRequiresMaxBytes(t *testing.T) {
	t.Parallel()
	const quota = 100_000_000
	r := newServer(t, "", fmt.Sprint("max_bytes_required: true, max_file: ", quota))
	for _, maxBytes := range []int64{0, 1000, 10 * quota} {
		if _, err := Open(t.Context(), r.conn, Options{Prefix: "t", MaxBytes: maxBytes}); err == nil || !strings.Contains(err.Error(), "nats_max_bytes") {
			t.Errorf("%d bytes give %v", maxBytes, err)
		}
	}
	bus := must(Open(t.Context(), r.conn, Options{Prefix: "t", MaxBytes: quota}))
	var total int64
	for info := range bus.js.ListStreams(t.Context()).Info() {
		total += info.Config.MaxBytes
	}
	if total != quota/100*98 {
		t.Errorf("the shares add up to %d", total)
	}
	own := must(bus.Log(t.Context())).MaxBytes
	if err := bus.CloseLog(t.Context(), "full"); err != nil || must(bus.Log(t.Context())).MaxBytes <= own {
		t.Errorf("the rest is not lent to a closed log: %v", err)
	}
}

func TestWhatExistsWithAWrongAgeIsRefusedByName(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "")
	for _, c := range []struct {
		stream, name string
		age          time.Duration
	}{
		{"T_EVENTS", "T_EVENTS", time.Hour}, {"T_JOBS", "T_JOBS", time.Hour}, {"OBJ_t-snapshots", "t-snapshots", time.Hour},
		{"OBJ_t-work", "t-work", time.Hour}, {"KV_t-team", "t-team", time.Hour}, {"KV_t-team", "t-team", 0},
	} {
		right := must(r.js.Stream(t.Context(), c.stream)).CachedInfo().Config
		wrong := right
		wrong.MaxAge = c.age
		must(r.js.UpdateStream(t.Context(), wrong))
		_, err := Open(t.Context(), r.conn, Options{Prefix: "t"})
		if err == nil || Transient(err) || !strings.Contains(err.Error(), c.name) || !strings.Contains(err.Error(), "max_age") {
			t.Errorf("%+v gives %v", c, err)
		}
		must(r.js.UpdateStream(t.Context(), right))
	}
}

func TestAMessageThatLooksLikeAStatusLeavesTheWorkQueue(t *testing.T) {
	t.Parallel()
	r := newRig(t, "limits { max_request_batch: 1, max_ack_pending: 1 }", "")
	must(r.js.PublishMsg(t.Context(), &nats.Msg{Subject: "t.jobs.odd", Header: nats.Header{"Status": {"503"}}}))
	must(r.Post(t.Context(), "real", []byte("work"), func([]byte) {}))
	queue := must(r.Queue(t.Context()))
	eventually(t, "the job comes", func() bool {
		job, ok, err := queue.Next()
		check(t, err)
		if ok {
			check(t, job.End(false))
		}
		return string(job.Data) == "work"
	})
	eventually(t, "the queue is empty", func() bool {
		jobs := must(r.js.Stream(t.Context(), "T_JOBS"))
		return jobs.CachedInfo().State.Msgs == 0
	})
}
