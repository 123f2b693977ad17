package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

// hub returns a star around a node, whose leaves are in a ring.
func hub(center, leaf string) (events []string) {
	for k := range 8 {
		events = append(events, edge(center, fmt.Sprint(leaf, k)), edge(fmt.Sprint(leaf, k), fmt.Sprint(leaf, (k+1)%8)))
	}
	return events
}

func titled(id, title string) string {
	return fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"title":%q}}`, id, title)
}

// everyAnswer returns the replies of all verbs and routes that read the space default, but for the
// list of removed ids in a diff, by their requests.
func (d *deployment) everyAnswer(after api.Request) map[string]string {
	d.t.Helper()
	queries := []string{
		"status?", "snapshots?", "rejected?", "rejected?per_message=true", "edges?all=true", "near?id=b1&k=100", "suggest?id=b1", "project?target=b1",
		"diff?limit=100", "report?group_by=title", "page/changes?", "page/edges?",
	}
	for _, version := range []int{0, 1, 2} {
		for _, query := range []string{"list?", "clusters?", "page/positions?", "page/clusters?", "export?format=csv&with=cluster", "export?format=html", "export?format=svg", "export?format=gexf"} {
			queries = append(queries, fmt.Sprintf("%s&version=%d", query, version))
		}
	}
	replies := map[string]string{}
	for _, query := range queries {
		path := "/v1/spaces/default/" + query
		if part, ok := strings.CutPrefix(query, "page/"); ok {
			path = "/page/spaces/default/" + part
		}
		status, reply := d.fetch("GET", fmt.Sprintf("%s&min_seq=%d", path, after.MinSeq), "")
		if replies[query] = reply; status != 200 {
			d.t.Fatalf("%s gives %s", query, reply)
		}
	}
	return replies
}

func TestADeletedNodeLeavesEveryAnswerAtOnce(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {auto: false}, clusters: {text: title}}"))
	// One cluster is named after its hub, and another by the title of a single member.
	events := append(append(hub("lovelace", "a"), hub("b", "b")...), hub("c", "c")...)
	events = append(events, titled("b", "Xylophone"), titled("c1", "Gardening"), titled("c2", "Gardening"), titled("c3", "Gardening"))
	d.solve(d.send("default", events...))
	d.send("default", `{"op":"node","id":"lovelace","attrs":{"phone":"555-0100"},"wieght":1}`, `{"op":"edge","sorce":"lovelace"`, `{"op":"node","id":"c1","wieght":1}`)
	sent := d.send("default", edge("c1", "c5"))
	d.solve(sent)
	before := d.everyAnswer(sent)
	for query, want := range map[string]string{"snapshots?": "around lovelace", "clusters?&version=1": "Xylophone", "rejected?": "555-0100"} {
		if !strings.Contains(before[query], want) {
			t.Fatalf("%s lacks %q to begin with: %s", query, want, before[query])
		}
	}
	expectGone := func(when string, sent api.Request) {
		t.Helper()
		replies := d.everyAnswer(sent)
		for query, reply := range replies {
			for _, secret := range []string{"lovelace", "Xylophone", "555-0100"} {
				if strings.Contains(reply, secret) {
					t.Errorf("%s, %s has %q: %.1000s", when, query, secret, reply)
				}
			}
		}
		refused := decode[api.RejectedReply](replies["rejected?"]).Rejected
		if !strings.Contains(replies["snapshots?"], "Gardening") || !strings.Contains(replies["clusters?&version=1"], "Gardening") ||
			len(refused) != 4 || !strings.Contains(string(refused[2].Event), "c1") {
			t.Errorf("%s, more is gone than was deleted: %s %s", when, replies["snapshots?"], replies["rejected?"])
		}
	}
	sent = d.send("default", `{"op":"node","id":"lovelace","pin":"here"}`, deleteNode("lovelace"), deleteNode("b"))
	expectGone("after the deletion", sent)
	d.crash()
	expectGone("after a crash", sent)
	d.solve(sent)
	expectGone("after a re-solve", sent)

	refused := d.ask("GET", fmt.Sprint("default/rejected?min_seq=", d.send("default", `{"op":"drop"}`).MinSeq))
	if strings.Contains(refused, "c1") || len(decode[api.RejectedReply](refused).Rejected) != 4 {
		t.Errorf("after a drop the refusals are %s", refused)
	}
}

func TestAClusterThatExpiresKeepsItsName(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {auto: false}, window: 1h, clusters: {text: title}}"))
	d.solve(d.send("default", append(append([]string{edge("a1", "a2", at(0)), titled("a", "Xylophone")}, hub("a", "a")...), hub("b", "b")...)...))
	gone := d.solve(d.send("default", append([]string{edge("c1", "c2", at(9000))}, hub("c", "c")...)...))
	if len(gone.Clusters.Gone) != 2 || strings.Count(d.ask("GET", "default/snapshots"), "Xylophone") != 2 {
		t.Errorf("got %s", d.ask("GET", "default/snapshots"))
	}
}
