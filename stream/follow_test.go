package stream

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/pull"
)

func TestAMessageThatLooksLikeAStatusIsAnEntry(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "")
	r.reconfigure(func(c *jetstream.StreamConfig) { c.AllowDirect = true })
	headers := []nats.Header{
		{"Status": {"409"}, "Description": {"Message Size Exceeds MaxBytes"}, "Nats-Pending-Messages": {"x"}},
		{"Status": {"409"}, "Description": {"Consumer Deleted"}},
		{"Status": {"100"}, "Description": {"FlowControl Request"}, "Nats-Consumer-Stalled": {"x"}},
		{"Nats-Pin-Id": {"x"}, "Nats-Sequence": {"99"}, "Nats-Subject": {"t.control.a"}},
	}
	for _, status := range []string{"100", "400", "404", "408", "409", "423", "503", "fine"} {
		headers = append(headers, nats.Header{"Status": {status}})
	}
	entries, _ := r.follow()
	reader := r.ReadSpace(r.id, "a")
	defer reader.Close()
	for _, header := range headers {
		seq := must(r.js.PublishMsg(t.Context(), &nats.Msg{Subject: "t.events.a", Header: header})).Sequence
		r.expect(entries, seq, "")
		entry := must(reader.Read(t.Context(), seq))
		if entry.Seq != seq || entry.Space != "a" || entry.Control || len(entry.Data) != 0 {
			t.Errorf("%v is read as %+v", header, entry)
		}
		if _, err := r.CheckLog(t.Context(), Cursor{Log: r.id, Seq: seq, Time: entry.Time}); err != nil {
			t.Errorf("a start after %v gives %v", header, err)
		}
	}
	r.expect(entries, r.add("a", "after"), "after")
}

func TestTheLogIsReadUnderTheServersLimits(t *testing.T) {
	t.Parallel()
	r := newRig(t, "limits { max_request_batch: 3, max_ack_pending: 2 }", "max_ack_pending: 2, max_consumers: 2")
	r.reconfigure(func(c *jetstream.StreamConfig) {
		c.ConsumerLimits = jetstream.StreamConsumerLimits{InactiveThreshold: 3 * time.Second, MaxAckPending: 1}
	})
	texts := []string{strings.Repeat("x", pull.MaxBytes+1), strings.Repeat("y", pull.MaxBytes/2), strings.Repeat("z", pull.MaxBytes/2)}
	for k := range 20 {
		texts = append(texts, fmt.Sprint(k))
	}
	for _, text := range texts {
		r.add("a", text)
	}
	entries, stop := r.follow()
	reader := r.ReadSpace(r.id, "a")
	for k, text := range texts {
		seq := uint64(k + 1)
		r.expect(entries, seq, text)
		if entry := must(reader.Read(t.Context(), seq)); string(entry.Data) != text {
			t.Errorf("the message %d is read as %.20q", seq, entry.Data)
		}
	}
	if reader.latest.Seq != uint64(len(texts)) {
		t.Error("the reader fell back to single requests")
	}
	reader.Close()
	if err := stop(); !errors.Is(err, context.Canceled) {
		t.Errorf("Follow ended with %v", err)
	}
	r.awaitConsumers(0)
}

func TestTheLimitOnConsumersIsNamedAndOutlasted(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "max_consumers: 1")
	must(r.stream().CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "other"}))
	seq := r.add("a", "one")
	entries, _ := r.follow()
	r.awaitProblem("max_consumers")
	reader := r.ReadSpace(r.id, "a")
	defer reader.Close()
	if entry := must(reader.Read(t.Context(), seq)); string(entry.Data) != "one" {
		t.Errorf("without a consumer the reader gives %+v", entry)
	}
	check(t, r.stream().DeleteConsumer(t.Context(), "other"))
	r.expect(entries, seq, "one")
	check(t, r.board.Stalled())
}

func TestReadersReportAndOutlastAServerThatIsAway(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "")
	entries, _ := r.follow()
	seq := r.add("a", "one")
	r.expect(entries, seq, "one")
	r.stop()
	read := make(chan Entry, 1)
	go func() {
		reader := r.ReadSpace(r.id, "a")
		defer reader.Close()
		entry, _ := reader.Read(t.Context(), seq)
		read <- entry
	}()
	eventually(t, "both report", func() bool { return len(r.board.Problems()) == 2 })
	r.awaitProblem("no connection")
	r.start()
	r.expect(read, seq, "one")
	r.expect(entries, r.add("a", "two"), "two")
	check(t, r.board.Stalled())
}

func TestFollowFindsTheLastMessagesMissing(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "")
	r.add("a", "one")
	check(t, r.stream().DeleteMsg(t.Context(), r.add("a", "two")))
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	err := r.Follow(ctx, Cursor{Log: r.id}, func(Entry) {})
	if gap, ok := errors.AsType[*Gap](err); !ok || gap.From != 2 || gap.To != 2 {
		t.Errorf("got %v", err)
	}
}

func TestASpaceIsReadAtExactPositions(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "")
	for k, space := range []string{"a", "b", "a", "a", "a", "a", "a"} {
		r.add(space, fmt.Sprint(k+1))
	}
	check(t, r.stream().DeleteMsg(t.Context(), 4))
	check(t, r.stream().DeleteMsg(t.Context(), 7))
	reader := r.ReadSpace(r.id, "a")
	defer reader.Close()
	for _, step := range []struct {
		seq  uint64
		gone bool
	}{{seq: 1}, {seq: 2, gone: true}, {seq: 4, gone: true}, {seq: 5}, {seq: 7, gone: true}} {
		entry, err := reader.Read(t.Context(), step.seq)
		gap, isGap := errors.AsType[*Gap](err)
		if step.gone && (!isGap || gap.From != step.seq || gap.To != step.seq) || !step.gone && string(entry.Data) != fmt.Sprint(step.seq) {
			t.Errorf("%d gives %+v, %v", step.seq, entry, err)
		}
	}
	if entry := must(reader.Read(t.Context(), r.add("a", "8"))); string(entry.Data) != "8" {
		t.Errorf("after a gap: %+v", entry)
	}

	check(t, r.js.DeleteStream(t.Context(), "T_EVENTS"))
	r.open()
	for range 10 {
		r.add("a", "of another log")
	}
	for _, seq := range []uint64{9, 10} {
		entry, err := reader.Read(t.Context(), seq)
		if _, isGap := errors.AsType[*Gap](err); isGap || !errors.Is(err, ErrBrokenLog) {
			t.Errorf("a new log gives %+v, %v", entry, err)
		}
	}
}

func TestTheLastControlRecordAndTheLogsLimits(t *testing.T) {
	t.Parallel()
	r := newRig(t, "", "")
	if _, found, err := r.LastControl(t.Context(), "a"); found || err != nil {
		t.Errorf("an empty log gives %v, %v", found, err)
	}
	for k, scope := range []string{"a", "a", "b"} {
		must(r.AppendControl(t.Context(), scope, "", fmt.Append(nil, k)))
	}
	r.add("a", "event")
	entry, found, err := r.LastControl(t.Context(), "a")
	if err != nil || !found || entry.Seq != 2 || !entry.Control || string(entry.Data) != "1" {
		t.Errorf("got %+v, %v, %v", entry, found, err)
	}
	r.reconfigure(func(c *jetstream.StreamConfig) { c.MaxBytes = 1 << 20 })
	if state := must(r.Log(t.Context())); state.Messages != 4 || state.MaxBytes != 1<<20 || state.MaxMessages != 0 {
		t.Errorf("got %+v", state)
	}
}
