package e2e

// A history is what a release's daemon is made to store, for later ones to open.

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
)

// historyConfig has limits that the history runs into.
const historyConfig = "defaults: {keep: 3, resolve: {auto: false}}\nlimits: {spaces: 6, nodes: 60, memory: 2MB}\n"

// historySpaces are those that are left at its end.
var historySpaces = []string{"default", "roads", "vectors", "left", "right", "again"}

func configure(settings string) string { return `{"op":"configure","settings":{` + settings + `}}` }

func deleteNode(id any) string { return fmt.Sprintf(`{"op":"delete_node","id":"%v"}`, id) }

// at is the time field of an event, some seconds into the history.
func at(seconds int) string { return fmt.Sprintf(`,"time":%d`, 1_700_000_000+seconds) }

func vectorNodes(lo, hi int) (events []string) {
	for k := lo; k < hi; k++ {
		events = append(events, fmt.Sprintf(`{"op":"node","id":"v%d","vector":[%d,%d,%d.5]}`, k, k%7, k*k%11, k))
	}
	return events
}

// sendAndSolve publishes a message, and waits for a snapshot that covers it.
func (d *deployment) sendAndSolve(space string, events ...string) {
	d.t.Helper()
	sent := d.send(space, events...)
	d.ask("POST", fmt.Sprintf("%s/solve?wait=true&min_seq=%d", space, sent.MinSeq))
}

// competeForMemory sends large nodes to two spaces by turns, so that what each has
// room for depends on the other.
func (d *deployment) competeForMemory(lo, hi int) {
	for k := lo; k < hi; k++ {
		node := fmt.Sprintf(`{"op":"node","id":"n%d","attrs":{"text":"%s"}}`, k, strings.Repeat("x", 40_000))
		d.send("left", node)
		d.send("right", node)
	}
}

func (d *deployment) writeEarlyHistory() {
	d.sendAndSolve("default", append(mesh(0, 30), `{"op":"node","id":0,"pin":[1,2],"weight":2,"attrs":{"é":[1,{"b":null}]}}`)...)
	d.sendAndSolve("default", append(mesh(30, 35), deleteNode(7), `{"op":"bad"}`, edge(1, 29, `,"weight":-1`))...)
	d.send("default", startAt("unknown to the first rules", 1, 2))

	d.send("roads", configure(`"preserve":"distances","dim":3,"window":"1h"`))
	d.send("roads", edge(1, 2, `,"distance":2.5,"add":1`, at(0)), edge(2, 3, at(0)), edge(3, 4, at(1000)))
	d.sendAndSolve("roads", edge(1, 2, `,"add":2`, at(2000)), edge(4, 1, at(2000)))

	d.send("vectors", vectorNodes(0, 30)...)
	d.send("vectors", configure(`"k":5`))
	d.sendAndSolve("vectors", vectorNodes(30, 40)...)

	d.sendAndSolve("dropped", edge(1, 2))
	d.sendAndSolve("again", edge(1, 2), edge(2, 3))
	d.send("left", edge("a", "b"))
	d.send("right", edge("a", "b")) // one space too many
	d.send("dropped", `{"op":"drop"}`)
	d.status(d.send("right", edge("c", "d")))
}

func (d *deployment) writeLateHistory() {
	d.sendAndSolve("default", mesh(35, 45)...)
	d.sendAndSolve("default", append(mesh(45, 50), deleteNode(12))...) // version 1 is no longer kept
	d.send("default", mesh(50, 66)...)                                 // some nodes too many

	d.send("roads", edge(1, 2, `,"add":4`, at(3900)))     // the first add and an edge expire
	d.send("roads", edge(8, 9, at(10)))                   // it has expired already
	d.send("roads", edge(4, 5, `,"weight":-1`, at(9000))) // refused, so the clock stays
	d.send("roads", edge(4, 6, at(4000)))

	d.send("vectors", configure(`"k":8`))
	d.sendAndSolve("vectors", append(vectorNodes(40, 45), deleteNode("v5"))...)
	d.send("vectors", configure(`"k":4`)) // no snapshot has this k
	d.send("vectors", vectorNodes(45, 48)...)

	d.send("again", `{"op":"drop"}`)
	d.sendAndSolve("again", edge("x", "y"))

	d.competeForMemory(0, 14)
	d.send("left", deleteNode("n0"), deleteNode("n1"), deleteNode("n2"))
	d.competeForMemory(14, 17)
	d.awaitSpaces(d.send("right", deleteNode("n0"), deleteNode("n1")))

	var refusals string
	for _, space := range historySpaces {
		refusals += d.ask("GET", space+"/rejected")
	}
	for _, limit := range []string{"limits.spaces", "limits.nodes", "limits.memory"} {
		if !strings.Contains(refusals, limit) {
			d.t.Fatalf("the history did not run into %s", limit)
		}
	}
}

// writeUnappliedHistory needs no daemon. It returns a request that waits for its end.
// It stays clear of limits.memory: a grant that the log lacks is for each daemon to decide.
func (d *deployment) writeUnappliedHistory() api.Request {
	d.send("left", deleteNode("n3"), deleteNode("n4"), deleteNode("n5"))
	d.send("default", deleteNode(20), edge(1, "waiting"), edge(1, "too many"), `{"op":"worse"}`)
	d.send("roads", edge(1, 2, `,"add":8`, at(5700)))
	d.send("vectors", vectorNodes(48, 50)...)
	return d.send("seventh", edge(1, 2))
}

// awaitSpaces waits until all spaces have applied the log up to a message.
func (d *deployment) awaitSpaces(sent api.Request) {
	d.t.Helper()
	for _, space := range historySpaces {
		d.ask("GET", fmt.Sprintf("%s/status?timeout_ms=60000&min_seq=%d", space, sent.MinSeq))
	}
}

// ask returns the answer to a query that must succeed.
func (d *deployment) ask(method, query string) string {
	d.t.Helper()
	status, body := d.fetch(method, "/v1/spaces/"+query, "")
	if status != 200 {
		d.t.Fatalf("%s gives %s", query, body)
	}
	return body
}

// answers holds replies by their queries.
type answers map[string]map[string]any

// answers asks for all that the history has stored.
func (d *deployment) answers() answers {
	d.t.Helper()
	queries := []string{"vectors/near?id=v3&original=true&k=3"}
	for _, space := range historySpaces {
		for _, verb := range []string{"status", "list", "edges?all=true", "snapshots", "rejected"} {
			queries = append(queries, space+"/"+verb)
		}
		for _, kept := range decode[api.SnapshotsReply](d.ask("GET", space+"/snapshots")).Snapshots {
			queries = append(queries, fmt.Sprintf("%s/list?version=%d", space, kept.Version))
		}
	}
	all := answers{}
	for _, query := range queries {
		all[query] = decode[map[string]any](d.ask("GET", query))
	}
	// These describe the process, are estimates, or are free to be reworded.
	all.forget("names", "lag", "leader", "members", "notice", "solving", "changed", "drift", "message")
	for _, space := range historySpaces { // the history leaves it to the default, which releases differ in
		delete(all[space+"/status"]["settings"].(map[string]any), "clock")
	}
	return all
}

// eachObject visits all objects within decoded JSON.
func eachObject(value any, visit func(map[string]any)) {
	switch value := value.(type) {
	case map[string]any:
		visit(value)
		for _, field := range value {
			eachObject(field, visit)
		}
	case []any:
		for _, item := range value {
			eachObject(item, visit)
		}
	}
}

// forget leaves fields of some names out of the comparison.
func (a answers) forget(fields ...string) {
	for _, reply := range a {
		eachObject(reply, func(object map[string]any) {
			for _, field := range fields {
				delete(object, field)
			}
		})
	}
}

// forgetPlacements leaves out where placed nodes are: another release may place them elsewhere.
func (a answers) forgetPlacements() {
	for _, reply := range a {
		eachObject(reply, func(object map[string]any) {
			if object["state"] == api.StatePlaced {
				delete(object, "coords")
			}
		})
	}
}

// forgetRefusals leaves out the lists of refused events, but not their counts.
func (a answers) forgetRefusals() {
	for _, space := range historySpaces {
		delete(a, space+"/rejected")
	}
}

func (d *deployment) expectAnswers(want answers) {
	d.t.Helper()
	for query, reply := range want {
		if got := d.ask("GET", query); !includes(decode[any](got), reply) {
			d.t.Errorf("%s gives\n%.3000s\nand the release gave\n%.3000s", query, got, must(json.Marshal(reply)))
		}
	}
	if status, body := d.fetch("GET", "/v1/spaces/dropped/list", ""); status != 404 {
		d.t.Errorf("the dropped space gives %s", body)
	}
}

// published names the announcements and refusals that NATS holds, sorted. It first
// causes one of each in every space and waits for them, so that none is on its way.
// Those are left out.
func (d *deployment) published() (names []string) {
	d.t.Helper()
	var marks []string
	for _, space := range historySpaces {
		sent := d.send(space, `{"op":"mark"}`)
		solved := decode[api.SolveReply](d.ask("POST", fmt.Sprintf("%s/solve?wait=true&min_seq=%d", space, sent.MinSeq)))
		marks = append(marks, refusalName(api.Rejection{Space: space, Seq: sent.MinSeq, Code: api.BadRequest}), announcementName(*solved.Snapshot))
	}
	eventually(d.t, "the outbox is empty", func() bool {
		names = d.publishedSoFar()
		return !slices.ContainsFunc(marks, func(mark string) bool { return !slices.Contains(names, mark) })
	})
	return slices.DeleteFunc(names, func(name string) bool { return slices.Contains(marks, name) })
}

func (d *deployment) publishedSoFar() (names []string) {
	for _, e := range stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS") {
		names = append(names, announcementName(e))
	}
	for _, r := range stored[api.Rejection](d, "EMBEDD_REJECTED") {
		names = append(names, refusalName(r))
	}
	slices.Sort(names)
	return names
}

func announcementName(e api.Snapshot) string { return fmt.Sprintf("%s:v%d", e.Space, e.Version) }

func refusalName(r api.Rejection) string {
	return fmt.Sprintf("%s:%d.%d:%s", r.Space, r.Seq, r.Index, r.Code)
}

func (d *deployment) expectPublished(want []string) {
	d.t.Helper()
	if got := d.published(); !slices.Equal(got, want) {
		d.t.Errorf("the announcements and refusals are\n%v\nand under the release they were\n%v", got, want)
	}
}
