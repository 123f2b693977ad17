package where

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
)

// texts are nodes with these attributes. Node n has the degree n, and but for the first is in
// cluster 7, part 9.
type texts []string

func (t texts) Attrs(slot int32) string { return t[slot] }
func (texts) State(int32) string        { return api.StatePlaced }
func (texts) Degree(slot int32) int     { return int(slot) }

func (texts) Cluster(slot int32) (cluster, part int) {
	return 7 * min(1, int(slot)), 9 * min(1, int(slot))
}

func (texts) Time(int32) time.Time               { return time.Time{} }
func (texts) Novelty(slot int32) (float64, bool) { return 0.5, slot > 0 }

func compiled(t *testing.T, terms string) Filter {
	t.Helper()
	w, err := Parse(strings.Split(terms, " & "))
	if err != nil {
		t.Fatalf("%s: %v", terms, err)
	}
	var sent api.Where
	text, _ := json.Marshal(w)
	if err := json.Unmarshal(text, &sent); err != nil {
		t.Fatal(err)
	}
	filter, _ := Compile(sent)
	return filter
}

func TestWhatPassesAFilter(t *testing.T) {
	// Each has the values of the attribute a that pass, and those that fail. "-" is none.
	for _, c := range []struct{ terms, pass, fail string }{
		{`attrs.a=1990`, `1990|"1990"|1990.0|"1.99e3"|[3,1990]`, `-|1991|"1990 "|[]|{"b":1990}`},
		{`attrs.a="1.10"`, `"1.10"|1.1`, `"1.1"`},
		{`attrs.a=007`, `"007"|7`, `"7"`},
		{`attrs.a=film`, `"film"|"\u0066ilm"|["x",["film"]]`, `"Film"|"films"|-`},
		{`attrs.a=true`, `true|"True"`, `false|1|-`},
		{`attrs.a=["x",2,null]`, `"x"|2|-`, `"y"|[]`},
		{`attrs.a=[]`, ``, `1|-`},
		{`attrs.a=`, `""`, `-|0`},
		{`attrs.a=9007199254740993`, `9007199254740993|"9007199254740993"`, `9007199254740992`},
		{`attrs.a<-9007199254740992`, `-9007199254740993`, `-9007199254740992|0`},
		{`attrs.a!=film`, `-|"book"|[]`, `"film"|["book","film"]`},
		{`attrs.a!=1 & attrs.a!=2`, `3|-`, `1|2`},
		{`attrs.a=x & attrs.a=y`, `["y","x"]`, `"x"|["y"]`},
		{`attrs.a>=9 & attrs.a<20`, `9|"10"|[1,15]`, `20|"n/a"|"inf"|true|[1,30]|-`},
		{`attrs.a>m`, `"n"`, `"a"|"m"|5|true`},
		{`attrs.a<=2020-01-31`, `"2020-01-31T10:00:00Z"|"1999-05"|2019`, `"2020-02-01"|"?"|5`},
		{
			`attrs.a>=2021-06-07T08:30:00Z`,
			`"2021-06-07 09:00:00 UTC"|"2021-06-07 02:00:00 -0700"|"20210607T083000Z"|"2021/06/07 09:00"|"Mon, 7 Jun 2021 01:45:00 PDT"|"2021-06-09 09:00 CST"`,
			`"2021-06-07 10:00:00 +0200"|"2021-06-07 09:00 CEST"|"2021-06-07T09:00 CST"|"07/08/2021"|"13/08/2021"|20210608`,
		},
		{`attrs.a<=2021/6/7`, `"2021-06-07T23:00"|"June 7, 2021"|"2021-6-1"`, `"2021/10/1"|"8.6.2021"`},
		{`attrs.a>2020-01-31`, `"2020-02-01 00:00"`, `"2020-01-31T10:00:00Z"|"unknown"`},
		{`attrs.a>=1990`, `"1990-01-01"|1990`, `"1989-12-31"`},
		{`attrs.a>2020-01-31T10:00:00Z`, `"2020-01-31T09:00:00-02:00"|"2020-01-31 10:00:00.5"`, `"2020-01-31T11:00:00+02:00"|"2020-01-31"`},
		{`attrs.a~amelie`, `"Le destin d'AMÉLIE"|["x","Ame\u0301lie"]`, `"Amalie"|-`},
		{`attrs.a~STRASSE ŁÓDŹ`, `"straße lodz"`, `"strase lodz"`},
		{`attrs.a~ΟΔΟΣ`, `"οδός"`, `"odos"`},
		{`attrs.a~か`, `"かき"`, `"がき"`},
		{`attrs.a~99`, `1990|"x99"`, `19`},
		{`attrs.a`, `0|""|[]|{}|false`, `-`},
		{`!attrs.a.b`, `-|1|{"b":null}`, `{"b":0}`},
		{`attrs.a.b.c=1`, `{"b":{"c":1}}|{"b.c":1}|{"b":2,"b.c":1}|[{"b":[{"c":1}]}]`, `{"bc":1}|{"b":1}`},
		{`attrs.a.#*?@\=1`, `{"#*?@\\":1}`, `{"#xy@\\":1}|[1]`},
		{`{"attrs.a":{"not":{"contains":"x"},"exists":true}}`, `"y"`, `"X"|-`},
	} {
		for want, values := range map[bool]string{true: c.pass, false: c.fail} {
			for value := range strings.FieldsFuncSeq(values, func(r rune) bool { return r == '|' }) {
				attrs := `{"a":` + value + `,"ab":"film"}`
				if value == "-" {
					attrs = ""
				}
				if got := compiled(t, c.terms).On(texts{attrs})(0); got != want {
					t.Errorf("%s on %s gives %v", c.terms, attrs, got)
				}
			}
		}
	}
	for terms, want := range map[string]string{
		"cluster=7": "false true", "cluster=9": "false true", "cluster=8": "false false", "cluster=0": "true false", "!cluster": "true false",
		"cluster!=9": "true false", "novelty<0.9": "false true", "degree>=1": "false true", `state=["placed"] & degree=0`: "true false",
	} {
		if passes := compiled(t, terms).On(texts{"", ""}); fmt.Sprint(passes(0), passes(1)) != want {
			t.Errorf("%s gives %v and %v", terms, passes(0), passes(1))
		}
	}
}

func TestFaultsOfAFilterAreNamed(t *testing.T) {
	for term, want := range map[string]string{
		`kind=film`: `"attrs.kind"`, `attr.kind=film`: `"attrs.kind"`, `degre>1`: `one is "degree"`, `attrs.=1`: `attrs.NAME`,
		`state=solvd`: `"solved"`, `degree=many`: "a number", `cluster=fonts`: "id of a cluster", `degree~1`: "only to attributes",
		`attrs.a=>5`: "the signs are", `attrs.a=[x,y]`: "no JSON list", `attrs.a>[1]`: "a number or text", `attrs.a=[[1]]`: "a list holds",
		`{"attrs.a":{"gtee":1}}`: `one is "gte"`, `{"attrs.a":{}}`: "empty", `{"attrs.a":{"exists":1}}`: "true or false", `{"degree":1,"degree":2}`: "twice",
	} {
		if _, err := Parse([]string{term}); !errors.Is(err, api.BadRequest) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", term, err, want)
		}
	}
	if _, err := Parse([]string{`{"degree":` + strings.Repeat(`{"not":`, 200) + "1" + strings.Repeat("}", 201)}); !errors.Is(err, api.TooLarge) {
		t.Errorf("a deep filter gives %v", err)
	}
}

func TestAnIndexMissesNoNodeThatPasses(t *testing.T) {
	values := strings.Fields(`0 -0.0 1 -1 1e-50 -1e300 1e300 16777217 16777216 9007199254740993 2020 2020.5 "2020" "007" 7 true "TRUE" "x" ""
		"2020-02" "2020-02-29" "2020-03-01" "2020-02-29T23:30:00-12:00" "2020-03-02T00:30:00+14:00" "2020-12-31T23:59" "2020-03-01Tea"
		"9999-12-31T23:59:59Z" "0001-01-01T00:00:00Z" "0000-01-01" "2020/2/29" "20200301T013000+0900" "1-Mar-2020" "Feb-2020" 20200229
		"Amélie" "AMELIE" "melié" "東京都" "東京" "Straße" "strasse"`)
	var nodes texts
	for _, v := range values {
		nodes = append(nodes, `{"a":`+v+`}`, `{"a":[3,`+v+`]}`)
	}
	var slots []int32
	for slot := range nodes {
		slots = append(slots, int32(slot))
	}
	indexes := map[IndexName]Index{}
	random, narrowed := rand.New(rand.NewPCG(1, 1)), 0
	term := func() string {
		return "attrs.a" + []string{"=", "<", "<=", ">", ">=", "~"}[random.IntN(6)] + values[random.IntN(len(values))]
	}
	for range 3000 {
		terms := []string{term(), term()}[:1+random.IntN(2)]
		w, err := Parse(terms)
		filter, _ := Compile(w)
		if err != nil {
			continue
		}
		name, ok := filter[0].IndexName()
		if !ok {
			continue
		}
		if indexes[name] == nil {
			indexes[name] = name.Build(nodes, len(nodes), slices.All(slots), 1<<20)
		}
		candidates, passes := indexes[name].Candidates(filter[0], 1<<20), filter.On(nodes)
		if candidates.Len() < len(nodes)/2 {
			narrowed++
		}
		for place, attrs := range nodes {
			if passes(int32(place)) && candidates.First(place, place+1) != place {
				t.Fatalf("%v misses %s", terms, attrs)
			}
		}
	}
	if narrowed < 1000 || len(indexes) != 2 {
		t.Errorf("only %d filters were narrowed, by %d indexes", narrowed, len(indexes))
	}
}

func TestAPolygonHasItsInsideAndItsBorder(t *testing.T) {
	corners, err := ParseCorners("polygon", "0,0 6,0 6,2 2,2 2,4 0,6")
	if err != nil {
		t.Fatal(err)
	}
	region, _ := NewRegion(nil, &corners, 2)
	for x := float32(-1); x < 8; x += 0.5 {
		for y := float32(-1); y < 8; y += 0.5 {
			if want := x >= 0 && y >= 0 && (x <= 6 && y <= 2 || x <= 2 && x+y <= 6); region.Has([]float32{x, y}) != want {
				t.Errorf("%v, %v should give %v", x, y, want)
			}
		}
	}
}
