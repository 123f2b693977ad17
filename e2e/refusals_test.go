package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/disk"
)

func TestLoadCountsEveryRefusalAndNamesTheFirst(t *testing.T) {
	t.Parallel()
	const lines, taken = 200_000, 1000
	d := serve(t, config(t, fmt.Sprintf("defaults: {resolve: {auto: false}}\nlimits: {nodes: %d}", taken)))
	var file strings.Builder
	for k := range lines {
		fmt.Fprintf(&file, `{"op":"node","id":"n%d"}`+"\n", k)
	}
	empty := disk.Used(d.data + "/store")
	loaded := d.cli("", "load", tempFile(t, "nodes.jsonl", file.String()))
	loaded.expect(t, 1, fmt.Sprintf("refused %d of the events, and applied the other %d", lines-taken, taken))
	if before, _, _ := strings.Cut(loaded.stderr, ": refused: "); !strings.HasSuffix(before, fmt.Sprint("line ", taken+1)) {
		t.Errorf("it names first %q", before)
	}
	if grown := disk.Used(d.data+"/store") - empty; grown > 40*lines {
		t.Errorf("the store has grown by %d MB", grown>>20)
	}
	from := api.RejectedRequest{FromSeq: d.status(api.Request{}).Seq, Limit: 1}
	from.FromIndex, from.Limit = must(d.Rejected(t.Context(), from)).Rejected[0].Refused-2, 0
	last := must(d.Rejected(t.Context(), from)).Rejected
	if len(last) != 2 || !strings.Contains(string(last[1].Event), fmt.Sprint("n", lines-1)) {
		t.Errorf("the last refusals are %+v", last)
	}
}

func TestADroppedSpaceKeepsOnlyItsNumbers(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	first := d.solve(d.send("default", append(mesh(0, 30), `{"op":"bad"}`)...))
	for k := range 20 {
		d.send(fmt.Sprint("trial-", k), edge(1, 2), `{"op":"drop"}`)
	}
	d.ask("GET", fmt.Sprint("default/rejected?min_seq=", d.send("default", `{"op":"drop"}`).MinSeq))
	eventually(t, "no metric names a space", func() bool {
		_, metrics := d.fetch("GET", "/metrics", "")
		return strings.Contains(metrics, "embedd_applied_seq") && !strings.Contains(metrics, `space="`)
	})
	for round := range uint64(2) {
		again := d.solve(d.send("default", mesh(0, 30)...))
		if again.Version != 2+round || again.Clusters.Born[0] <= first.Clusters.Born[0] {
			t.Fatalf("after the drop came %+v with the clusters %+v", again, again.Clusters)
		}
		d.ask("GET", fmt.Sprint("default/rejected?min_seq=", d.send("default", `{"op":"drop"}`).MinSeq))
		d.crash()
	}
}

func TestStatusSaysThatASpaceCannotTakeANewConfig(t *testing.T) {
	t.Parallel()
	d := serve(t)
	d.status(d.send("default", `{"op":"node","id":"a","pin":[1,2]}`))
	d.args = []string{config(t, "defaults: {dim: 3}")}
	d.crash()
	if s := d.status(d.send("default", `{"op":"node","id":"a","pin":null}`)); !strings.Contains(s.Notice, `config file, since "dim" cannot change`) {
		t.Errorf("the notice is %q", s.Notice)
	}
	if s := d.status(d.send("default", `{"op":"configure","settings":{"dim":null}}`)); s.Notice != "" || s.Settings.Dim != 3 {
		t.Errorf("got %+v", s)
	}
}
