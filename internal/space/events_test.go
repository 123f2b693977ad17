package space_test

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

func TestABadEventIsRefusedAloneAndByName(t *testing.T) {
	r := newRig(t, "")
	r.send(`{"op":"node","id":"p","pin":[1,2]}`, edge("p", "q", `,"weight":-1`), edge("p", "big", `,"weight":3e38`))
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

		edge("x", "y", `,"weight":"2"`):       `not a number`,
		edge("x", "y", `,"weight":1,"add":1`): `not both`,
		edge("p", "big", `,"add":3e38`):       `overflows float32`,
		edge("x", strings.Repeat("y", 257)):   `the limit is 256`,

		`{"op":"node","id":"x","attrs":{"a":"` + strings.Repeat("a", api.MaxAttrsBytes) + `"}}`:          `the limit is 65536`,
		`{"op":"node","id":"x","attrs":{"a":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}}`: `nesting`,
	} {
		rejected := r.try(edge("before", "p"), bad, edge("after", "p"))
		if len(rejected) != 1 || rejected[0].Index != 1 || !strings.Contains(rejected[0].Message, want) || !json.Valid(rejected[0].Event) {
			t.Errorf("%.80s gave %+.200v, want %q", bad, rejected, want)
		}
		if r.view().Graph.Nodes() != 5 || r.Settings().Keep != 10 {
			t.Fatalf("%.80s left %v", bad, r.view().nodes(nil))
		}
		r.send(deletion("before"), deletion("after"))
	}
}

func TestMessagesComeInThreeForms(t *testing.T) {
	a, b := edge("a", "b"), "{\n \"op\": \"node\",\n \"id\": 123456789012345678901234567890\n}"
	for message, want := range map[string][2]int{
		b: {1, 0}, "[" + a + ",\n" + b + "]": {3, 0}, "\ufeff" + a + "\r\n\r\n" + edge("c", "d"): {4, 0}, "[]": {0, 0},
		"": {0, 1}, b[:20]: {0, 1}, "[\n" + a + ",\n" + a + "\n": {0, 1}, "[" + a + ",null]": {2, 1},
	} {
		r := newRig(t, "")
		if rejected := r.try(message); [2]int{r.view().Graph.Nodes(), len(rejected)} != want {
			t.Errorf("%q gave %v and %v", message, r.view().nodes(nil), rejected)
		}
		if _, ok := r.view().Graph.Find("123456789012345678901234567890"); message == b && !ok {
			t.Errorf("a long integer became %v", r.view().nodes(nil))
		}
	}
}

func TestDistancesZeroNegativeAndInfinite(t *testing.T) {
	r := newRig(t, `"preserve":"distances"`)
	rejected := r.try(slices.Concat(path("a", "b", "c"), []string{
		edge("c", "same", `,"distance":0`), edge("c", "x", `,"distance":-1`), edge("c", "y", `,"distance":1e999`), edge("c", "z", `,"weight":-1`),
	}, path("same", "d", "e"))...)
	if len(rejected) != 3 || r.view().Graph.Nodes() != 6 {
		t.Fatalf("got %+v and %v", rejected, r.view().nodes(nil))
	}
	for range 2 {
		if r.gap("c", "same") > 0.05 || math.Abs(r.gap("d", "e")-1) > 0.1 {
			t.Errorf("got %v", r.view().nodes(nil))
		}
		r.solve()
	}
}

func TestExtremeNumbersStayFinite(t *testing.T) {
	both(t, func(_ *testing.T, r *rig) {
		r.send(grid(3)...)
		r.solve()
		r.stream(edge("g0", "a", `,"distance":1e37`), edge("a", "b", `,"distance":1e-44,"weight":3e38`), edge("b", "c", `,"weight":1e-44`),
			`{"op":"node","id":"g4","weight":3e38}`, `{"op":"node","id":"c","weight":0}`, `{"op":"node","id":"far","pin":[1e37,-1e37]}`, edge("far", "d"))
		r.all()
		r.solve()
		r.send(edge("d", "e"), edge("e", "g1"))
		r.all()
	})
}

func TestTheConfigFileSetsDefaultsAndOwnsItsSpaces(t *testing.T) {
	r := newRig(t, `"keep":3`)
	if err := r.Reconfigure(2, space.Config{Defaults: api.Patch{"dim": []byte("3"), "keep": []byte("5")}}, nil); err != nil || r.Settings().Dim != 3 || r.Settings().Keep != 3 {
		t.Fatalf("%v: %+v", err, r.Settings())
	}
	if r.configure(`"keep":null`); r.Settings().Keep != 5 {
		t.Errorf("null gave keep %d, not the file's default", r.Settings().Keep)
	}
	err := r.Reconfigure(4, space.Config{Spaces: map[string]api.Patch{"test": {"seed": []byte("9")}}}, nil)
	if rejected := r.try(`{"op":"configure","settings":{"dim":4}}`); err != nil || len(rejected) != 1 || r.Settings().Seed != 9 || r.Settings().Dim != 2 {
		t.Errorf("%v, %v: %+v", err, rejected, r.Settings())
	}
}
