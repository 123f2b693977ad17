package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func statusCommand() *cobra.Command {
	return clientCommand(&cobra.Command{Use: "status", Short: "Show a space's counts, lag, drift and settings", Args: cobra.NoArgs},
		func(s *session, _ []string) error { return showStatus(s) })
}

func showStatus(s *session) error {
	r, err := s.Status(s.Context(), api.StatusRequest{Request: s.request})
	if err != nil {
		return err
	}
	return s.show(r, func(t table) {
		solving, set := "no", r.Settings
		if r.Solving != nil {
			solving = fmt.Sprintf("%s done, on %s", percent(r.Solving.Done), r.Solving.Trigger)
		}
		t.row("space", r.Space)
		t.row("version", fmt.Sprintf("%d, frame %d", r.Version, r.Frame))
		t.row("seq", fmt.Sprintf("%d, lag %d", r.Seq, r.Lag))
		t.row("nodes", fmt.Sprintf("%d, of which %d placed and %d pinned", r.Nodes, r.Placed, r.Pinned))
		if t.row("edges", r.Edges); r.Vectors > 0 {
			t.row("vectors", fmt.Sprintf("%d, of length %d; metric=%s k=%d", r.Vectors, r.VectorLength, set.Metric, set.K))
		}
		if len(set.Text) > 0 {
			t.row("text", fmt.Sprintf("%s, by the encoder %s", strings.Join(set.Text, ","), set.Encoder))
			t.row("encoding", fmt.Sprintf("%d texts wait for their vector", r.Encoding))
		}
		t.row("clusters", fmt.Sprintf("%d; %d placed nodes are novel", r.Clusters, r.Novel))
		if t.row("rejected", r.Rejected); r.Dropped > 0 {
			t.row("dropped", fmt.Sprintf("%d messages of all spaces", r.Dropped))
		}
		if (set.Window > 0 || set.HalfLife > 0) && !r.Clock.IsZero() {
			t.row("clock", fmt.Sprintf("%s; %d events had expired when they arrived", r.Clock.Format(time.RFC3339), r.Late))
		}
		t.row("changed", percent(r.Changed))
		t.row("drift", percent(r.Drift))
		t.row("solving", solving)
		t.row("settings", fmt.Sprintf("preserve=%s dim=%d method=%s constraint=%s seed=%d stability=%v keep=%d",
			set.Preserve, set.Dim, set.Method, set.Constraint, set.Seed, set.Stability, set.Keep))
		t.row("", fmt.Sprintf("window=%s half_life=%s clock=%s", set.Window, set.HalfLife, set.Clock))
		if set.Preserve == api.Distances {
			t.row("", fmt.Sprintf("loss=%s pairs=%s", set.Loss, set.Pairs))
		} else {
			t.row("", fmt.Sprintf("attractive=%s repulsive=%s", set.Attractive, set.Repulsive))
		}
		t.row("", fmt.Sprintf("resolve.auto=%v resolve.every=%s resolve.changed=%v resolve.drift=%v resolve.full=%s",
			set.Resolve.Auto, set.Resolve.Every, set.Resolve.Changed, set.Resolve.Drift, set.Resolve.Full))
		t.row("", fmt.Sprintf("clusters.auto=%v clusters.resolution=%v clusters.min_size=%d clusters.text=%s",
			set.Clusters.Auto, set.Clusters.Resolution, set.Clusters.MinSize, strings.Join(set.Clusters.Text, ",")))
		for _, source := range r.Sources {
			t.row("source", describeSource(source))
		}
		if r.Notice != "" {
			t.row("notice", r.Notice)
		}
		label := "members"
		for _, m := range r.Members {
			t.row(label, describeMember(m))
			label = ""
		}
	})
}

func describeSource(s api.SourceStatus) string {
	lag := fmt.Sprint("lag ", s.Lag)
	if s.Error != "" {
		lag = "lag unknown (" + s.Error + ")"
	}
	return fmt.Sprintf("%s: %s in %s, at %d, %s; %d read, %d rejected, %d lost", s.Name, s.Subject, cmp.Or(s.Stream, "no stream"), s.Seq, lag, s.Messages, s.Rejected, s.Lost)
}

func describeMember(m api.Member) string {
	text := m.Name + ": " + m.Role
	if m.Role == api.RoleWorker {
		return text
	}
	text += fmt.Sprintf(", at seq %d, lag %d", m.Seq, m.Lag)
	if !m.Serving {
		text += ", catching up"
	}
	return text
}
