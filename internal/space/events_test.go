package space_test

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

func TestABadEventIsRefusedAloneAndByName(t *testing.T) {
	r := NewRig(t, "")
	r.Send(`{"op":"node","id":"p","pin":[1,2]}`, Edge("p", "q", `,"weight":-1`), Edge("p", "big", `,"weight":3e38`))
	for bad, want := range map[string]string{
		`{"op":"nod","id":"x"}`:                    `unknown op "nod"`,
		`{"id":"x"}`:                               `"op" is missing`,
		`{"op":"node"}`:                            `needs the field "id"`,
		`{"op":"node","id":"x","Attrs":{}}`:        `unknown field "Attrs"`,
		`{"op":"node","id":"x","source":"y"}`:      `takes no field "source"`,
		`{"op":"node","id":"x","id":"y"}`:          `appears twice`,
		`{"op":"node","id":1.5}`:                   `string or an integer`,
		`{"op":"node","id":""}`:                    `cannot be empty`,
		`{"op":"node","id":"\ud800"}`:              `half a character`,
		"{\"op\":\"node\",\"id\":\"\xff\"}":        `not UTF-8`,
		`{"op":"node","id":"x","pin":[1]}`:         `has 2 dimensions`,
		`{"op":"node","id":"x","pin":[1,1e39]}`:    `overflows float32`,
		`{"op":"node","id":"x","weight":-1}`:       `cannot be negative`,
		`{"op":"node","id":"x","attrs":[]}`:        `not an object`,
		`{"op":"node","id":"x","time":"tomorrow"}`: `RFC 3339`,
		`{"op":"node","id":"x","time":1767226000}`: `five minutes`,
		`{"op":"node","id":"x"`:                    `not JSON`,
		`7`:                                        `JSON object`,

		`{"op":"configure","settings":{"dims":3}}`:               `nearest known one is "dim"`,
		`{"op":"configure","settings":{"keep":5,"dim":0}}`:       `"dim" must be a whole number from 1 to 256`,
		`{"op":"configure","settings":{"dim":3}}`:                `pins`,
		`{"op":"configure","settings":{"preserve":"distances"}}`: `negative weight`,
		`{"op":"configure","settings":{"window":"soon"}}`:        `duration`,

		Edge("x", "y", `,"weight":"2"`):       `not a number`,
		Edge("x", "y", `,"weight":1,"add":1`): `not both`,
		Edge("p", "big", `,"add":3e38`):       `overflows float32`,
		Edge("x", strings.Repeat("y", 257)):   `the limit is 256`,

		`{"op":"node","id":"x","attrs":{"a":"` + strings.Repeat("a", api.MaxAttrsBytes) + `"}}`:          `the limit is 65536`,
		`{"op":"node","id":"x","attrs":{"a":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}}`: `nesting`,
	} {
		rejected := r.Try(Edge("before", "p"), bad, Edge("after", "p"))
		if len(rejected) != 1 || rejected[0].Index != 1 || !strings.Contains(rejected[0].Message, want) || !json.Valid(rejected[0].Event) {
			t.Errorf("%.80s gave %+.200v, want %q", bad, rejected, want)
		}
		if r.Read().Graph.Nodes() != 5 || r.Settings().Keep != 10 {
			t.Fatalf("%.80s left %v", bad, r.Read().NodesOf(nil))
		}
		r.Send(Deletion("before"), Deletion("after"))
	}
}

func TestMessagesComeInThreeForms(t *testing.T) {
	a, b := Edge("a", "b"), "{\n \"op\": \"node\",\n \"id\": 123456789012345678901234567890\n}"
	for message, want := range map[string][2]int{
		b: {1, 0}, "[" + a + ",\n" + b + "]": {3, 0}, "\ufeff" + a + "\r\n\r\n" + Edge("c", "d"): {4, 0}, "[]": {0, 0},
		"": {0, 1}, b[:20]: {0, 1}, "[\n" + a + ",\n" + a + "\n": {0, 1}, "[" + a + ",null]": {2, 1},
	} {
		r := NewRig(t, "")
		if rejected := r.Try(message); [2]int{r.Read().Graph.Nodes(), len(rejected)} != want {
			t.Errorf("%q gave %v and %v", message, r.Read().NodesOf(nil), rejected)
		}
		if _, ok := r.Read().Graph.Find("123456789012345678901234567890"); message == b && !ok {
			t.Errorf("a long integer became %v", r.Read().NodesOf(nil))
		}
	}
}

func TestDistancesZeroNegativeAndInfinite(t *testing.T) {
	r := NewRig(t, `"preserve":"distances"`)
	rejected := r.Try(slices.Concat(Path("a", "b", "c"), []string{
		Edge("c", "same", `,"distance":0`), Edge("c", "x", `,"distance":-1`), Edge("c", "y", `,"distance":1e999`), Edge("c", "z", `,"weight":-1`),
	}, Path("same", "d", "e"))...)
	if len(rejected) != 3 || r.Read().Graph.Nodes() != 6 {
		t.Fatalf("got %+v and %v", rejected, r.Read().NodesOf(nil))
	}
	for range 2 {
		if r.Gap("c", "same") > 0.05 || math.Abs(r.Gap("d", "e")-1) > 0.1 {
			t.Errorf("got %v", r.Read().NodesOf(nil))
		}
		r.Solve()
	}
}

func TestExtremeNumbersStayFinite(t *testing.T) {
	Both(t, func(_ *testing.T, r *Rig) {
		r.Send(Grid(3)...)
		r.Solve()
		r.Stream(Edge("g0", "a", `,"distance":1e37`), Edge("a", "b", `,"distance":1e-44,"weight":3e38`), Edge("b", "c", `,"weight":1e-44`),
			`{"op":"node","id":"g4","weight":3e38}`, `{"op":"node","id":"c","weight":0}`, `{"op":"node","id":"far","pin":[1e37,-1e37]}`, Edge("far", "d"))
		r.All()
		r.Solve()
		r.Send(Edge("d", "e"), Edge("e", "g1"))
		r.All()
	})
}

func TestTheConfigFileSetsDefaultsAndOwnsItsSpaces(t *testing.T) {
	r := NewRig(t, `"keep":3`)
	if err := r.Reconfigure(2, space.Config{Defaults: api.Patch{"dim": []byte("3"), "keep": []byte("5")}}, nil); err != nil || r.Settings().Dim != 3 || r.Settings().Keep != 3 {
		t.Fatalf("%v: %+v", err, r.Settings())
	}
	if r.Configure(`"keep":null`); r.Settings().Keep != 5 {
		t.Errorf("null gave keep %d, not the file's default", r.Settings().Keep)
	}
	err := r.Reconfigure(4, space.Config{Spaces: map[string]api.Patch{"test": {"seed": []byte("9")}}}, nil)
	if rejected := r.Try(`{"op":"configure","settings":{"dim":4}}`); err != nil || len(rejected) != 1 || r.Settings().Seed != 9 || r.Settings().Dim != 2 {
		t.Errorf("%v, %v: %+v", err, rejected, r.Settings())
	}
}

func TestALongVectorIsReadWhereverItStands(t *testing.T) {
	long := make(api.Vector, 90)
	for k := range long {
		long[k] = float32(k) - 0.3
	}
	text, _ := long.MarshalText()
	vector, escaped := `"vector":"`+string(text)+`"`, `"vector":"`+strings.ReplaceAll(string(text), "/", `\/`)+`"`
	for event, hasVector := range map[string]bool{
		`{"op":"node","id":"a",` + vector + `}`:                                   true,
		`{` + vector + `,"op":"node","id":"a"}`:                                   true,
		`{"op":"node",` + escaped + `,"id":"a"}`:                                  true,
		`{"op":"node","attrs":{"b":"}[",` + vector + `},` + vector + `,"id":"a"}`: true,
		`{"op":"node","id":"a","attrs":{"b":"}",` + vector + `}}`:                 false,
	} {
		r := NewRig(t, "")
		r.Send(event)
		if got := r.View().Vectors.Vector(0); slices.Equal(got, long) != hasVector || !hasVector && got != nil {
			t.Errorf("%s gives %v", event, got)
		}
		if n, _ := r.Read().Find("a", nil); strings.Contains(string(n.Attrs), vector) != strings.Contains(event, "attrs") {
			t.Errorf("%s gives the attributes %s", event, n.Attrs)
		}
	}
	twice := `{"op":"node","id":"a",` + vector + `,` + vector + `}`
	if refused := NewRig(t, "").Try(twice); len(refused) != 1 || !strings.Contains(refused[0].Message, "twice") {
		t.Errorf("two vectors give %v", refused)
	}
}
