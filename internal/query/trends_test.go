package query_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/query/where"
	"github.com/embedd/embedd/internal/solve"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/snapshot"
)

// firstDay is a Monday, shortly before Europe sets its clocks forward.
var firstDay = time.Date(2024, 3, 18, 0, 0, 0, 0, time.UTC)

// feed makes the nodes of some topics, with vectors or with edges, and remembers when they came.
type feed struct {
	random  *rand.Rand
	asGraph bool
	times   [][]time.Time // by topic
}

func newFeed(topics int, asGraph bool) *feed {
	return &feed{random: rand.New(rand.NewPCG(1, 1)), asGraph: asGraph, times: make([][]time.Time, topics)}
}

// day returns the events of some nodes of each topic, and of more of the first, in order.
func (f *feed) day(day, each, more int) (events []string) {
	count := each*len(f.times) + more
	for k, place := range f.random.Perm(count) {
		topic := place / each
		if topic >= len(f.times) {
			topic = 0
		}
		at, number := firstDay.AddDate(0, 0, day).Add(24*time.Hour/time.Duration(count)*time.Duration(k)).Truncate(time.Second), len(f.times[topic])
		f.times[topic] = append(f.times[topic], at)
		id, when := fmt.Sprint(topic, "-", number), fmt.Sprintf(`,"time":%d`, at.Unix())
		vector := ""
		if f.asGraph {
			for range 4 {
				events = append(events, Edge(id, fmt.Sprint(topic, "-hub", f.random.IntN(5)), when))
			}
		} else {
			v := make([]float32, 16)
			for c := range v {
				v[c] = f.random.Float32()
			}
			v[topic] += 10
			text, _ := json.Marshal(v)
			vector = `,"vector":` + string(text)
		}
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"kind":"kind%c"}%s%s}`, id, 'a'+topic, vector, when))
	}
	return events
}

func trendsOf(t *testing.T, r *Rig, req api.TrendsRequest) (reply api.TrendsReply) {
	t.Helper()
	if err := r.Read().Trends(&req, &reply); err != nil {
		t.Fatal(err)
	}
	return reply
}

// expect compares each topic's counts from the second bin on, since a graph's hubs come in the first.
func (f *feed) expect(t *testing.T, r *Rig, every time.Duration, zone string) {
	t.Helper()
	reply := trendsOf(t, r, api.TrendsRequest{Every: api.Duration(every), Zone: zone, From: api.MomentOf(firstDay.AddDate(0, 0, 8))})
	if len(reply.Clusters) != len(f.times) || reply.Rough != 0 {
		t.Fatalf("there are %d clusters, and %d rough bins", len(reply.Clusters), reply.Rough)
	}
	total := make([]int, len(reply.Starts))
	for _, c := range reply.Clusters {
		want := make([]int, len(reply.Starts))
		for _, at := range f.times[c.Name[len("kind")]-'a'] {
			if after, _ := slices.BinarySearchFunc(reply.Starts, at.Add(1), time.Time.Compare); after > 0 {
				want[after-1]++
				total[after-1]++
			}
		}
		if !slices.Equal(c.Counts, want) {
			t.Errorf("by %v in %q, %s has %v, want %v", every, zone, c.Name, c.Counts, want)
		}
	}
	if !slices.Equal(reply.Total, total) {
		t.Errorf("the total is %v, want %v", reply.Total, total)
	}
}

func TestTrendsOutlastTheWindowAndASurgeIsAnnouncedOnce(t *testing.T) {
	t.Parallel()
	for _, asGraph := range []bool{false, true} {
		r, restarting, f := NewRig(t, `"window":"3d"`), NewRig(t, `"window":"3d"`), newFeed(4, asGraph)
		for day := range 18 {
			more := map[int]int{15: 50}[day]
			for half, events := range slices.Collect(slices.Chunk(f.day(day, 10+10*(day%7/6), more), 200)) {
				r.Send(events...)
				restarting.Send(events...)
				if (day+half)%3 == 0 {
					restarting.Compact()
				}
				restarting.Restart()
			}
			solved := r.Run()
			changes := r.Announce(solved).Clusters
			if again := restarting.Announce(solved).Clusters; !reflect.DeepEqual(changes, again) || r.Memory() != restarting.Memory() {
				t.Fatalf("day %d: %+v, but after restarts %+v", day, changes, again)
			}
			reply := trendsOf(t, r, api.TrendsRequest{Every: api.Duration(24 * time.Hour)})
			if top := reply.Clusters[0]; more == 0 && changes.Surging != nil ||
				more > 0 && (!slices.Equal(changes.Surging, []int{top.ID}) || changes.Names[top.ID] != "kinda" || !top.Surging || top.Surge < 2 || !reply.Partial) {
				t.Errorf("day %d: %+v, and the first is %+v", day, changes, top)
			}
		}
		r.Send(Deletion("0-230"))
		for _, zone := range []string{"", "Europe/Berlin", "Asia/Kolkata"} {
			for _, every := range []time.Duration{time.Hour, 24 * time.Hour, 7 * 24 * time.Hour} {
				f.expect(t, r, every, zone)
				f.expect(t, restarting, every, zone)
			}
		}
	}
}

func TestHistoryInAnyOrderHasTrends(t *testing.T) {
	t.Parallel()
	for _, asGraph := range []bool{false, true} {
		r, f := NewRig(t, `"seed":1`), newFeed(4, asGraph)
		var events []string
		for day := range 20 {
			events = append(events, f.day(day, 10, map[int]int{10: 50}[day])...)
		}
		f.random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		r.Send(events...)
		if reply := trendsOf(t, r, api.TrendsRequest{}); len(reply.Starts) != 20 || reply.Total[10] != 90 || len(reply.Clusters) != 0 {
			t.Errorf("before the first snapshot: %+v", reply)
		}
		if changes := r.Solve().Clusters; changes.Surging != nil {
			t.Errorf("an old surge is news: %+v", changes)
		}
		r.Configure(`"window":"2d"`)
		r.Send(f.day(20, 10, 0)...)
		f.expect(t, r, 24*time.Hour, "")
		if then := trendsOf(t, r, api.TrendsRequest{To: "2024-03-28", Bins: 3, Limit: 1, Every: api.Duration(24 * time.Hour)}); !slices.Equal(then.Clusters[0].Counts, []int{10, 10, 60}) ||
			!then.Clusters[0].Surging || then.Partial || !then.More || then.Earlier < 8*40 {
			t.Errorf("up to the surge: %+v", then)
		}
	}
}

func TestASurgeInALargeSpaceStartsALocalSnapshot(t *testing.T) {
	t.Parallel()
	r, f := NewRig(t, `"seed":1`), newFeed(8, true)
	for day := range 70 {
		r.Send(f.day(day, 10, 0)...)
	}
	r.Solve()
	var lookout solve.Lookout
	now := LogTime
	due := func() string {
		now = now.Add(time.Second)
		return solve.Due(r.View(), now, snapshot.Pending{Idle: time.Second, LastTook: time.Millisecond, Surge: lookout.Surge(r.View(), now)})
	}
	if r.Send(f.day(70, 10, 0)...); due() != "" {
		t.Errorf("an ordinary day starts a re-solve, on %s", due())
	}
	r.Solve()
	// The clock may pass the surge before a snapshot can come.
	r.Send(f.day(71, 5, 50)...)
	r.Send(f.day(72, 4, 0)...)
	if trigger := due(); trigger != "surge" {
		t.Errorf("the trigger is %q", trigger)
	}
	if event := r.Solve(); !event.Local || len(event.Clusters.Surging) != 1 || event.Clusters.Names[event.Clusters.Surging[0]] != "kinda" {
		t.Errorf("the snapshot is %+v with %+v", event, event.Clusters)
	}
	if r.Send(f.day(73, 1, 0)...); due() != "" {
		t.Errorf("it is due again, on %s", due())
	}
}

func TestBadRequestsForTrends(t *testing.T) {
	t.Parallel()
	r := NewRig(t, `"seed":1`)
	if reply := trendsOf(t, r, api.TrendsRequest{}); len(reply.Starts) != 0 {
		t.Errorf("an empty space has %+v", reply)
	}
	r.Send(Edge("a", "b", `,"time":"2024-03-18T10:00:00Z"`), Edge("wild", "wild", `,"time":0`), Edge("wilder", "wilder", `,"time":-9e11`), Edge("old", "old", `,"time":"0001-02-01T00:00:00Z"`))
	for request, want := range map[string]string{
		`{"zone":"Mars/Olympus"}`: "Mars/Olympus", `{"zone":"Local"}`: "Local", `{"from":"soon"}`: `"from"`, `{"to":1.7e12}`: "Unix seconds", `{"to":[1]}`: `"to"`,
		`{"from":"2024-03","to":"2024-01"}`: "before", `{"from":"2020","every":"1h"}`: "10000 bins", `{"every":"1500ms"}`: "whole seconds", `{"cluster":9}`: "no cluster 9", `{"bins":-1}`: "negative",
		`{"every":"1d"}`: `"total":[2],"partial":true,"earlier":2`, `{"every":"10000w"}`: `"earlier":1`, `{"from":"2025"}`: `"starts":[]`,
		`{"from":1710752400,"to":"2024-03-18 11:00","zone":"+01:00","every":"1h"}`: `"starts":["2024-03-18T10:00:00+01:00"],"total":[0],"partial":false`,
	} {
		var req api.TrendsRequest
		var reply api.TrendsReply
		err := errors.Join(json.Unmarshal([]byte(request), &req), r.Read().Trends(&req, &reply))
		text, unwritten := json.Marshal(reply)
		if got := fmt.Sprint(err, string(text)); !strings.Contains(got, want) || unwritten != nil {
			t.Errorf("%s gives %.400s, want %s", request, got, want)
		}
	}
}

func TestANodeHasTheTimeOfItsEarliestEvent(t *testing.T) {
	t.Parallel()
	r := NewRig(t, `"window":"30d","clock":"events"`)
	r.Send(`{"op":"node","id":"before"}`)
	if n, _ := r.Read().Find("before", nil); !n.Time.IsZero() {
		t.Errorf("without a clock its time is %v", n.Time)
	}
	r.Send(Edge("a", "b", `,"time":"2024-01-31T23:00:00Z"`), Edge("b", "c", `,"time":"2024-02-02T00:00:00.5Z"`), Edge("c", "d", `,"time":"2024-02-03T00:00:00Z"`))
	r.Stream(Edge("c", "d", `,"time":"2024-02-02T12:00:00Z"`), `{"op":"node","id":"a","time":"2024-01-30T00:00:00Z"}`, `{"op":"node","id":"untimed"}`)
	version := r.Solve().Version
	check := func(version uint64) {
		t.Helper()
		for terms, want := range map[string]string{
			"time=2024-01-31": "b before", "time<=2024-01": "a b before", "time>2024-01-31 time<2024-02-03": "c d", "time=2024-02-02T01:00:00.5+01:00": "c",
			"time>=1706875200": "d untimed", "time!=2024": "", `time=["2024-01-30","2024-02-03"]`: "a untimed", "!time": "",
		} {
			filter, err := where.Parse(strings.Fields(terms))
			var reply api.ListReply
			err = errors.Join(err, r.Read().List(&api.ListRequest{Where: &filter, Version: version}, &reply))
			var ids []string
			for _, n := range reply.Nodes {
				ids = append(ids, n.ID)
			}
			if slices.Sort(ids); err != nil || strings.Join(ids, " ") != want {
				t.Errorf("%s gives %v, %v; want %s", terms, ids, err, want)
			}
		}
	}
	check(0)
	r.Restart()
	check(0)
	r.Send(Edge("y", "z", `,"time":"2024-06-01T00:00:00Z"`)) // all others expire
	check(version)
	r.Compact()
	r.Restart()
	check(version)
	if _, err := where.Parse([]string{"time>yesterday"}); err == nil || !strings.Contains(err.Error(), "yesterday") {
		t.Errorf("a word for a time gives %v", err)
	}
}
