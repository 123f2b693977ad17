package livemap_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/livemap"
)

func apply(t *testing.T, m *livemap.Map, events ...api.Event) {
	t.Helper()
	if err := m.Apply(events...); err != nil {
		t.Error(err)
	}
}

// groups returns the nodes from lo up to hi, each with a vector and some edges in one of three groups.
func groups(lo, hi int) (events []api.Event) {
	for i := lo; i < hi; i++ {
		id, vector := fmt.Sprint(i), []float32{float32(i % 7), float32(i % 5), 0, 0, 0}
		vector[2+i%3] = 100
		events = append(events, api.Event{Op: api.OpNode, ID: id, Vector: vector, Attrs: map[string]any{"group": fmt.Sprint("g", i%3)}})
		for _, back := range []int{3, 12} {
			if i >= back {
				events = append(events, edge(id, fmt.Sprint(i-back)))
			}
		}
	}
	return events
}

// grown returns a map with two versions, a deleted node and some placed ones.
func grown(t *testing.T) *livemap.Map {
	m := must(livemap.New(map[string]any{"keep": 2, "k": 5}))
	for step := range 3 {
		apply(t, m, append(groups(30*step, 30*step+30), api.Event{Op: api.OpDeleteNode, ID: fmt.Sprint(step)})...)
		must(m.Solve(t.Context(), api.SolveRequest{}))
	}
	apply(t, m, groups(90, 95)...)
	return m
}

// stored returns the answers that depend on what is saved alone.
func stored(ctx context.Context, m *livemap.Map) string {
	var answers []any
	for _, n := range slices.Concat(must(m.List(ctx, api.ListRequest{})).Nodes, must(m.List(ctx, api.ListRequest{Version: 2})).Nodes) {
		answers = append(answers, n.ID, n.Coords, n.State, n.Attrs, n.Cluster)
	}
	answers = append(answers, len(must(m.Edges(ctx, api.EdgesRequest{All: true})).Edges), must(m.Diff(ctx, api.DiffRequest{All: true})).RemovedIDs)
	return string(must(json.Marshal(answers)))
}

func TestEveryVerbAnswers(t *testing.T) {
	m, ctx := grown(t), t.Context()
	if r := must(m.Coords(ctx, api.CoordsRequest{IDs: []api.ID{"5", "94"}, Version: 3})); len(r.Nodes) != 1 || r.Missing[0] != "94" || r.Version != 3 {
		t.Errorf("coords: %+v", r)
	}
	if r := must(m.Near(ctx, api.NearRequest{ID: "5", Original: true, Where: api.Where{"attrs.group": "g1"}, K: 3})); len(r.Nodes) != 3 || r.Nodes[0].Distance < 100 {
		t.Errorf("near: %+v", r)
	}
	own := must(m.Coords(ctx, api.CoordsRequest{IDs: []api.ID{"5"}})).Nodes[0]
	if r := must(m.Project(ctx, api.ProjectRequest{Vector: []float32{5, 0, 0, 0, 100}})); r.Cluster != own.Cluster || r.Cluster == 0 {
		t.Errorf("project: %+v, beside %+v", r, own)
	}
	if r := must(m.Clusters(ctx, api.ClustersRequest{})); len(r.Clusters) < 3 {
		t.Errorf("clusters: %+v", r)
	}
	if r := must(m.Diff(ctx, api.DiffRequest{All: true})); r.From != 2 || r.Added != 30 || !slices.Equal(r.RemovedIDs, []string{"2"}) {
		t.Errorf("diff: %+v", r)
	}
	if r := must(m.Snapshots(ctx, api.SnapshotsRequest{})); len(r.Snapshots) != 2 || r.Snapshots[0].Trigger != "request" {
		t.Errorf("snapshots: %+v", r)
	}
	if r := must(m.Report(ctx, api.ReportRequest{GroupBy: "group"})); *r.LabelAccuracy < 0.9 {
		t.Errorf("report: %+v", r)
	}
	if _, err := m.List(ctx, api.ListRequest{Version: 1}); !errors.Is(err, api.UnknownVersion) {
		t.Errorf("a version that is not kept gives %v", err)
	}
}

func TestABadEventIsNamedByItsIndex(t *testing.T) {
	m, events := must(livemap.New(nil)), slices.Repeat([]api.Event{edge("a", "b")}, 2500)
	events[1200].Weight, events[1201].Op, events[2499] = new(math.NaN()), "egde", edge("c", "d")
	err := m.Apply(events...)
	if text := fmt.Sprint(err); !strings.Contains(text, "event 1200: ") || !strings.Contains(text, `event 1201: unknown op "egde"`) {
		t.Errorf("got %v", err)
	}
	if s := must(m.Status(t.Context(), api.StatusRequest{})); s.Edges != 2 {
		t.Errorf("got %+v", s)
	}
	if _, err := livemap.New(map[string]any{"dim": 0}); !errors.Is(err, api.BadRequest) {
		t.Errorf("got %v", err)
	}
}

func TestALoadedMapGoesOnAsTheSavedOne(t *testing.T) {
	var file bytes.Buffer
	m := grown(t)
	if err := m.Save(&file); err != nil {
		t.Fatal(err)
	}
	again := must(livemap.Load(bytes.NewReader(file.Bytes())))
	if stored(t.Context(), m) != stored(t.Context(), again) {
		t.Fatal("the loaded map differs")
	}
	var lists []string
	later, now := groups(95, 120), time.Now()
	for k := range later {
		later[k].Time = now
	}
	for _, each := range []*livemap.Map{m, again} {
		apply(t, each, later...)
		must(each.Solve(t.Context(), api.SolveRequest{}))
		lists = append(lists, string(must(json.Marshal(must(each.List(t.Context(), api.ListRequest{}))))))
	}
	if lists[0] != lists[1] {
		t.Error("it goes on differently")
	}
	for at := 16; at < file.Len(); at += 97 {
		damaged := bytes.Clone(file.Bytes())
		damaged[at] ^= 0xff
		for _, data := range [][]byte{damaged, file.Bytes()[:at], file.Bytes()[:file.Len()-1]} {
			if _, err := livemap.Load(bytes.NewReader(data)); err == nil {
				t.Fatalf("damage at byte %d goes unnoticed", at)
			}
		}
	}
}

var record = flag.String("record", "", "have TestMapsOfEarlierReleasesLoad write this fixture, such as format-3; never one that exists")

func TestMapsOfEarlierReleasesLoad(t *testing.T) {
	if *record != "" {
		var file bytes.Buffer
		m, name := grown(t), filepath.Join("testdata", *record)
		if err := errors.Join(m.Save(&file), os.WriteFile(name+".map", file.Bytes(), 0o600), os.WriteFile(name+".json", []byte(stored(t.Context(), m)), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	paths := must(filepath.Glob("testdata/format-*.map"))
	if len(paths) == 0 {
		t.Fatal("the fixtures are missing")
	}
	for _, path := range paths {
		m := must(livemap.Load(bytes.NewReader(must(os.ReadFile(path)))))
		if got := stored(t.Context(), m); got != string(must(os.ReadFile(strings.TrimSuffix(path, "map")+"json"))) {
			t.Errorf("%s gives %s", path, got)
		}
		must(m.Solve(t.Context(), api.SolveRequest{}))
	}
}

func TestEventsQueriesAndSolvesGoSideBySide(t *testing.T) {
	m, ctx := grown(t), t.Context()
	var all sync.WaitGroup
	for _, work := range []func(step int){
		func(step int) { apply(t, m, groups(100+10*step, 110+10*step)...) },
		func(step int) {
			apply(t, m, api.Event{Op: api.OpConfigure, Settings: map[string]any{"seed": step / 3}})
		},
		func(int) { must(m.Solve(ctx, api.SolveRequest{})) },
		func(int) { must(m.Near(ctx, api.NearRequest{ID: "5"})) },
		func(int) {
			var file bytes.Buffer
			must(0, m.Save(&file))
			must(livemap.Load(&file))
		},
	} {
		all.Go(func() {
			for step := range 6 {
				work(step)
			}
		})
	}
	all.Wait()
	if s := must(m.Status(ctx, api.StatusRequest{})); s.Vectors != 152 || s.Version != 9 {
		t.Errorf("got %+v", s)
	}
}

func TestItBringsInNeitherNATSNorBadger(t *testing.T) {
	packages := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	if !strings.Contains(packages, "internal/space") || strings.Contains(packages, "nats") || strings.Contains(packages, "badger") {
		t.Errorf("it imports\n%s", packages)
	}
}
