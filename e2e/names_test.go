package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

// village returns the events of a community whose members have some attributes.
func village(name string, size int, attrs func(member int) string) (events []string) {
	id := func(member int) string { return fmt.Sprint(name, member%size) }
	for m := range size {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"attrs":{%s}}`, id(m), attrs(m)))
		for k := range 5 {
			events = append(events, edge(id(m), id(m+1+k*k+m%3)))
		}
	}
	return events
}

func TestNamesSayWhatSetsAClusterApart(t *testing.T) {
	t.Parallel()
	d, subjects := serve(t, manual(t)), []string{"invoice", "password", "parcel", "battery", "printer"}
	var events []string
	for k, subject := range subjects {
		events = append(events, village(subject, 30, func(m int) string {
			week, kind := 1+m%4, "customer"
			if subject == "printer" {
				week = 5
			} else if k < 2 {
				kind = "supplier"
			}
			return fmt.Sprintf(`"text":"%d: %s %s","week":%d,"month":%q,"kind":%q`, m, []string{"trouble with my", "about the", "a word on my"}[m%3],
				subject, week, []string{"March", "April", "May", "June", "July"}[week-1], kind)
		})...)
	}
	d.solve(d.send("default", events...))
	found := must(d.Clusters(t.Context(), api.ClustersRequest{})).Clusters
	if len(found) != len(subjects) {
		t.Fatalf("the clusters are %+v", found)
	}
	for _, c := range found {
		subject := strings.TrimRight(c.Examples[0], "0123456789")
		if !strings.HasSuffix(c.Name, subject) || slices.ContainsFunc(c.Terms, func(term string) bool {
			return term != subject && term != "customer" && term != "supplier"
		}) {
			t.Errorf("%s is called %q, with the terms %q", subject, c.Name, c.Terms)
		}
	}
}

func TestABulkLoadIsAnnouncedOnceItIsWhole(t *testing.T) {
	t.Parallel()
	const villages = 100
	var events []string
	for v := range villages {
		events = append(events, village(fmt.Sprint("v", v, "-"), 30, func(int) string { return "" })...)
	}
	for name, send := range map[string]func(*deployment){
		"load": func(d *deployment) {
			d.cli("", "load", tempFile(d.t, "e.jsonl", strings.Join(events, "\n"))).expect(d.t, 0)
		},
		"a producer": func(d *deployment) {
			for some := range slices.Chunk(events, 100) {
				must(d.js.PublishAsync("embedd.events.default", []byte(strings.Join(some, "\n"))))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := serve(t)
			send(d)
			eventually(t, "there is a snapshot", d.hasSnapshot)
			if all := must(d.Snapshots(t.Context(), api.SnapshotsRequest{})).Snapshots; len(all) != 1 || all[0].Nodes != 30*villages {
				t.Errorf("of %d snapshots, one has %d nodes", len(all), all[0].Nodes)
			}
		})
	}
}

func (d *deployment) hasSnapshot() bool {
	status, err := d.Status(d.t.Context(), api.StatusRequest{})
	return err == nil && status.Version > 0
}

// Whenever a load dies, re-solves are as they were.
func TestALoadSwitchesNoReSolvesOff(t *testing.T) {
	t.Parallel()
	d, m := serve(t), newKnownMesh(t, 10)
	d.cli("", "load", m.edges, "--init", m.layout).expect(t, 0)
	log := must(d.js.Stream(t.Context(), "EMBEDD_EVENTS"))
	for seq := log.CachedInfo().State.FirstSeq; seq <= log.CachedInfo().State.LastSeq; seq++ {
		if data := string(must(log.GetMsg(t.Context(), seq)).Data); strings.Contains(data, `"resolve.auto":false`) {
			t.Errorf("the load sent %s", data)
		}
	}
}

func TestAGoneClusterIsAnnouncedByItsName(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	on := func(day int, name, attrs string) (events []string) {
		for _, e := range village(name, 30, func(int) string { return attrs }) {
			events = append(events, fmt.Sprintf(`{"time":"2026-01-%02dT00:00:00Z",%s`, day, e[1:]))
		}
		return events
	}
	d.send("default", configure(`"window":"7d"`))
	had := d.solve(d.send("default", slices.Concat(on(1, "a", `"text":"invoice"`), on(1, "b", ""), on(5, "c", `"text":"parcel"`))...)).Clusters.Names
	changes := d.solve(d.send("default", append(on(10, "c", `"text":"parcel"`), `{"op":"delete_node","id":"c0"}`)...)).Clusters
	if len(changes.Gone) != 2 {
		t.Fatalf("got %+v", changes)
	}
	for _, id := range changes.Gone {
		if changes.Names[id] != had[id] {
			t.Errorf("%q is announced as %q", had[id], changes.Names[id])
		}
	}
}
