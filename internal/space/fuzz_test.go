package space_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

var fuzzedEvents = []string{
	`{"op":"edge","source":"a","target":1,"weight":-2e30,"distance":0}`,
	`[{"op":"node","id":"a","pin":[3e38,-3e38],"weight":0,"attrs":{"x":[{"y":"\ud800"}]}},{"op":"delete_node","id":"b"}]`,
	`{"op":"node","id":"v","vector":[1,2e19]}` + "\n" + `{"op":"node","id":"w","vector":"AACAPwAAAEA="}`,
	`{"op":"configure","settings":{"preserve":"distances","dim":3,"window":"1s"}}` + "\n" + `{"op":"edge","source":"a","target":"z","distance":1e38,"add":3,"time":-1}`,
	`{"op":"configure","settings":{"attractive":"power:exponent=9","constraint":"standardized","k":1,"metric":"cosine"}}`,
	`[{"op":"node","id":"a","start":[1e30,-1e30]},{"op":"node","id":"d","start":[1e-44,0]},{"op":"node","id":"lone"}]`,
	`[{"op":"node","id":"a","start":[0,0]},{"op":"node","id":"d","start":[1e-44,0]},{"op":"node","id":"c","pin":[0,0]},{"op":"node","id":"c","pin":null}]`,
	`{"op":"drop"}` + "\n" + `{"op":"edge","source":"a","target":"a","time":"0001-01-01T00:00:00Z"}`,
	`[{"op":"delete_edge","source":"a","target":"b"},,`, "\xff{\"op\"", `{"op":"node","op":"edge","id":null}`,
}

func smallRig(t *testing.T) *Rig {
	r := NewRig(t, `"seed":1`)
	r.Send(Edge("a", "b"), Edge("b", "c"), Edge("c", "d"))
	return r
}

// FuzzEvents checks that any message leaves a space that is finite, solves, and restarts as it was.
func FuzzEvents(f *testing.F) {
	for _, message := range fuzzedEvents {
		f.Add(message, true)
		f.Add(message, false)
	}
	f.Fuzz(func(t *testing.T, message string, solved bool) {
		r := smallRig(t)
		if solved {
			r.Solve()
		}
		if _, err := json.Marshal(r.Try(message)); err != nil {
			t.Fatal(err)
		}
		if r.All(); !solved && r.Exists() {
			r.Solve()
		}
		before := r.All()
		if r.Restart(); !reflect.DeepEqual(r.All(), before) {
			t.Fatal("a restart changed the map")
		}
	})
}

// FuzzRecords checks that damaged records and bodies are refused, or give a space that can be stored again.
func FuzzRecords(f *testing.F) {
	for _, message := range fuzzedEvents {
		r := &Rig{Space: space.New("test", space.Config{Rules: space.CurrentRules}), T: f, Bodies: map[uint64][]byte{}}
		r.Try(strings.Join([]string{Edge("a", "b"), Edge("b", "c"), message}, "\n"))
		r.Finish(f.Context(), r.Freeze(false))
		r.Try(Edge("a", "new"))
		f.Add(slices.Concat(slices.Collect(r.Dump().Records())...), r.Bodies[1])
	}
	f.Fuzz(func(t *testing.T, record, body []byte) {
		s, err := space.Load("test", space.Config{Rules: space.CurrentRules}, func(yield func([]byte, error) bool) { yield(record, nil) }, func(uint64) ([]byte, error) { return body, nil })
		if err != nil {
			return
		}
		r := &Rig{Space: s, T: t, Records: slices.Collect(s.Dump().Records()), Bodies: map[uint64][]byte{s.View().Meta().LastVersion: body}}
		if r.Restart(); r.Read().Graph.Nodes() != s.View().Graph.Nodes() || r.Read().Graph.Edges() != s.View().Graph.Edges() {
			t.Fatal("storing it again changed the graph")
		}
	})
}
