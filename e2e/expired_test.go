package e2e

import (
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/embedd/embedd/api"
)

// titledHubs returns a hub for each title, whose leaves have that title, at a time.
func titledHubs(second int, titles ...string) []string {
	events := []string{edge(titles[0], titles[0]+"0", at(second))}
	for _, title := range titles {
		events = append(events, hub(title, title)...)
		for k := range 8 {
			events = append(events, titled(fmt.Sprint(title, k), "On "+title))
		}
	}
	return events
}

const hourWindow = "defaults: {resolve: {auto: false}, window: 1h, clusters: {text: title}}"

// firstVersion returns what the verbs and exports say about version 1, by their requests.
func (d *deployment) firstVersion(after api.Request) map[string]string {
	d.t.Helper()
	replies, seq := map[string]string{}, regexp.MustCompile(`"seq":\d+`)
	for _, query := range []string{
		"list?", "list?where=attrs.title~moss", "list?where=cluster=1", "list?box=-1e9,-1e9,1e9,1e9", "coords?id=moss1&id=fern", "clusters?",
		"near?id=moss1&k=30", "near?id=fern1&where=attrs.title~fern&exclude=fern2", "export?format=csv&with=cluster,novelty",
	} {
		status, reply := d.fetch("GET", fmt.Sprintf("/v1/spaces/default/%s&version=1&min_seq=%d", query, after.MinSeq), "")
		if replies[query] = seq.ReplaceAllString(reply, ""); status != 200 {
			d.t.Fatalf("%s gives %s", query, reply)
		}
	}
	return replies
}

func TestAKeptVersionKeepsItsExpiredNodes(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, hourWindow))
	sent := d.send("default", titledHubs(0, "moss", "fern")...)
	d.solve(sent)
	want := d.firstVersion(sent)
	expectSame := func(d *deployment, when string) {
		t.Helper()
		for query, reply := range d.firstVersion(sent) {
			if reply != want[query] {
				t.Errorf("%s, %s gives\n%s\nwant\n%s", when, query, reply, want[query])
			}
		}
	}
	// Others take the slots, and one id comes back with another title.
	d.send("default", edge("x", "y", at(9000)))
	sent = d.send("default", append(titledHubs(9000, "oak", "elm"), titled("moss1", "Again"), edge("moss1", "oak"))...)
	expectSame(d, "after the expiry")
	d.solve(sent)
	sent = d.send("default", titledHubs(18000, "ash")...)
	d.crash()
	expectSame(d, "after a crash")
	if diff := decode[api.DiffReply](d.ask("GET", "default/diff?from=1&to=2&all=true")); len(diff.Nodes) != 21 || len(diff.RemovedIDs) != 17 {
		t.Errorf("the diff has %d nodes and %d removed ids", len(diff.Nodes), len(diff.RemovedIDs))
	}

	file := filepath.Join(t.TempDir(), "backup")
	d.cli("", "backup", file).expect(t, 0)
	d = &deployment{t: t, data: t.TempDir(), args: d.args}
	run(t, "", "restore", file, "--data", d.data).expect(t, 0)
	d.start()
	expectSame(d, "after a restore")

	sent = d.send("default", deleteNode("moss1"), deleteNode("fern"))
	for _, when := range []string{"after their deletion", "after another crash"} {
		for _, query := range []string{"list?version=1", "list?version=2", "clusters?version=1", "diff?limit=100", "export?version=1&format=html"} {
			reply := d.ask("GET", fmt.Sprint("default/", query, "&min_seq=", sent.MinSeq))
			if strings.Contains(reply, `"moss1"`) || strings.Contains(reply, `"fern"`) || strings.Contains(reply, "Again") {
				t.Errorf("%s, %s gives %.2000s", when, query, reply)
			}
		}
		if total := decode[api.ListReply](d.ask("GET", "default/list?version=1")).Total; total != 16 {
			t.Errorf("%s, version 1 has %d nodes", when, total)
		}
		if events := d.ask("GET", "default/snapshots"); !strings.Contains(strings.ToLower(events), "moss") {
			t.Errorf("%s, the snapshots have lost a name: %s", when, events)
		}
		d.crash()
	}
}

func TestThePageShowsTheExpiredNodesOfAVersion(t *testing.T) {
	d := serve(t, config(t, hourWindow))
	d.solve(d.send("default", titledHubs(0, "moss", "fern")...))
	d.send("default", edge("x", "y", at(9000)))
	d.solve(d.send("default", titledHubs(9000, "oak")...))
	b := browse(t, d.HTTP+"#version=1&node=moss1", true)
	shows := func(count int, prefix string) {
		t.Helper()
		eventually(t, fmt.Sprint("the page shows ", count, " nodes, some of ", prefix), func() bool {
			ids := evaluate[[]string](b, `scene.model.ids.filter((id, slot) => scene.model.layout.states[slot] > 0)`)
			return len(ids) == count && strings.Contains(strings.Join(ids, " "), prefix)
		})
	}
	shows(18, "fern")
	b.sees("facts", "On moss")
	b.sees("nearest", "On moss")
	if b.holds(`document.body.innerText.includes("Not loaded")`) {
		t.Error("the card takes an expired node for a fault")
	}
	d.send("default", deleteNode("fern2"))
	shows(17, "fern")
	b.do(chromedp.KeyEvent("]"))
	shows(11, "oak")
	// The version's nodes expire while it is shown.
	d.send("default", edge("p", "q", at(18000)))
	d.send("default", append(titledHubs(18000, "ash"), deleteNode("x"))...)
	shows(10, "oak")
	b.do(chromedp.KeyEvent("]"))
	shows(11, "ash")
}

func TestAReplicaAndACheckpointHaveTheExpiredNodesButNotTheDeleted(t *testing.T) {
	t.Parallel()
	args := []string{newOutside(t).start().flag(), config(t, hourWindow+"\ncheckpoint: {every: 100ms}\nretry_window: 200ms")}
	d, replica := serve(t, args...), serve(t, args...)
	d.solve(d.send("default", append(titledHubs(0, "moss", "fern"), `{"op":"node","id":"zz","attrs":{"phone":"555-0100"}}`)...))
	trimmed := func() bool {
		return must(d.js.Stream(t.Context(), "EMBEDD_EVENTS")).CachedInfo().State.Msgs == 0
	}
	d.send("default", edge("x", "y", at(9000)))
	eventually(t, "the log is trimmed", trimmed)
	if !strings.Contains(d.cli("", "backup", "-").stdout, "555-0100") {
		t.Error("a backup lacks an expired node")
	}
	sent := d.send("default", deleteNode("zz"))
	eventually(t, "the log is trimmed again", trimmed)
	if strings.Contains(d.cli("", "backup", "-").stdout, "555-0100") {
		t.Error("a backup has a deleted node")
	}
	want := d.firstVersion(sent)
	for name, other := range map[string]*deployment{"a replica": replica, "a daemon from the checkpoint": serve(t, args...)} {
		if got := other.firstVersion(sent); !maps.Equal(got, want) || decode[api.ListReply](other.ask("GET", "default/list?version=1")).Total != 18 {
			t.Errorf("%s gives %v, want %v", name, got, want)
		}
	}
}
