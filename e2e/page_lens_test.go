package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// reader uses the page's search, legend, lists and selection.
type reader struct{ *browser }

func readMap(t *testing.T, address string, nodes int, devices ...device) reader {
	t.Helper()
	b := browse(t, address, false, append(devices, atOnce)...)
	b.rests(nodes)
	return reader{b}
}

// enter replaces what a field holds.
func (r reader) enter(id, text string) {
	r.t.Helper()
	evaluate[bool](r.browser, fmt.Sprintf(`(e => (e.value = %s, e.dispatchEvent(new Event(e.options ? "change" : "input"))))(document.getElementById(%q))`, must(json.Marshal(text)), id))
}

// texts returns those of the elements that a selector finds, with a space between their parts.
func (r reader) texts(selector string) []string {
	r.t.Helper()
	return evaluate[[]string](r.browser, fmt.Sprintf(`[...document.querySelectorAll(%q)].map((e) =>
		(e.children.length ? [...e.children] : [e]).map((part) => part.textContent).join(" ").trim())`, selector))
}

// lists waits until a selector finds just some texts.
func (r reader) lists(selector string, want ...string) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !slices.Equal(r.texts(selector), want); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("%s lists %q, want %q", selector, r.texts(selector), want)
		}
	}
}

// press clicks or taps the first element of a selector that has some text.
func (r reader) press(selector, text string) {
	r.t.Helper()
	var at spot
	eventually(r.t, fmt.Sprintf("%s with %q can be pressed", selector, text), func() bool {
		at = evaluate[spot](r.browser, fmt.Sprintf(`(e => {
			e?.scrollIntoView({block: "center"});
			const box = e?.getBoundingClientRect(), [X, Y] = box ? [box.x + box.width / 2, box.y + box.height / 2] : [0, 0];
			return e?.contains(document.elementFromPoint(X, Y)) && !e.disabled ? {X, Y} : false;
		})([...document.querySelectorAll(%q)].find((e) => e.textContent.includes(%q))) || {X: -1}`, selector, text))
		return at.X >= 0
	})
	r.tap(at)
}

// highlights waits until the nodes that are not dimmed are just some.
func (r reader) highlights(what string, want []string) {
	r.t.Helper()
	want = slices.Sorted(slices.Values(want))
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		got := evaluate[[]string](r.browser, `scene.model.ids.filter((_, slot) => scene.colors[4 * slot + 3] === 255)`)
		if slices.Sort(got); slices.Equal(got, want) {
			return
		}
		if time.Now().After(deadline) {
			r.t.Fatalf("%s highlights %q, want %q", what, got, want)
		}
	}
}

// colors returns each node's.
func (r reader) colors() map[string]string {
	r.t.Helper()
	return evaluate[map[string]string](r.browser, `Object.fromEntries(scene.model.ids.map((id, slot) => [id, scene.colors.slice(4 * slot, 4 * slot + 3).join()]))`)
}

func (r reader) hasNoMarkup() {
	r.t.Helper()
	if r.holds(`window.hacked || document.querySelector("img, b")`) {
		r.t.Error("a user's text became markup")
	}
}

func describedNode(id any, attrs map[string]any) string {
	return fmt.Sprintf(`{"op":"node","id":%s,"attrs":%s}`, must(json.Marshal(fmt.Sprint(id))), must(json.Marshal(attrs)))
}

// savedMap writes the page of some events, and returns its address.
func savedMap(t *testing.T, events []string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "map.html")
	run(t, strings.Join(events, "\n"), "embed", "-", "-o", file).expect(t, 0)
	return "file://" + filepath.ToSlash(file)
}

// idsWhere returns the numbers below a limit that pass a test.
func idsWhere(limit int, passes func(int) bool) (ids []string) {
	for i := range limit {
		if passes(i) {
			ids = append(ids, strconv.Itoa(i))
		}
	}
	return ids
}

func TestSearchRanksFoldsAndPages(t *testing.T) {
	names := []string{"Adam Smithson", "Friends of Ada", "Ada Lovelace", "Ada", "Amélie Poulain", "L’Oréal", "Straße", hostile}
	events := mesh(0, 60)
	for i := range 60 {
		attrs := map[string]any{"name": fmt.Sprint("person ", i), "gender": []string{"male", "female"}[i%2], "home town": []string{"York", "New York", "Oslo"}[i%3]}
		if i < len(names) {
			attrs["name"] = names[i]
		}
		events = append(events, describedNode(i, attrs))
	}
	r := readMap(t, savedMap(t, events), 60)
	for _, c := range []struct {
		search string
		want   []string
	}{
		{"ADA", []string{"Ada", "Ada Lovelace", "Adam Smithson", "Friends of Ada"}},
		{"poulain amelie", []string{"Amélie Poulain"}},
		{"l'oreal", []string{"L’Oréal"}},
		{"STRASSE", []string{"Straße"}},
		{"ada gender=male", []string{"Ada Lovelace", "Adam Smithson"}},
		{"gender=female ada", []string{"Ada", "Friends of Ada"}},
		{"home town=new york ada", []string{"Friends of Ada"}},
		{"onerror=", []string{hostile}},
		{"gender=mal", nil},
	} {
		r.enter("search", c.search)
		r.lists("#matches .name", c.want...)
		r.hasNoMarkup()
	}
	r.enter("search", "home town=york gender=female")
	r.highlights("two exact terms", idsWhere(60, func(i int) bool { return i%3 == 0 && i%2 == 1 }))

	r.enter("search", "gender=male")
	r.sees("found", "30 found")
	var listed []string
	for page := range 3 {
		r.sees("match-pages", fmt.Sprint(10*page+1, "–"))
		if listed = append(listed, r.texts("#matches .note")...); page < 2 {
			r.press("#match-pages .next", "")
		}
	}
	males := idsWhere(60, func(i int) bool { return i%2 == 0 })
	if !slices.Equal(slices.Sorted(slices.Values(listed)), slices.Sorted(slices.Values(males))) {
		t.Errorf("the pages list %q", listed)
	}
	r.press("#select-found", "")
	r.sees("selected-count", "30 selected")
	r.do(chromedp.KeyEvent(kb.Escape + kb.Escape))
	r.highlights("Esc", idsWhere(60, func(int) bool { return true }))
}

func TestAFilterInThePageChoosesWhatTheDaemonDoes(t *testing.T) {
	const nodes = 120
	random := rand.New(rand.NewPCG(1, 2))
	choices := map[string][]any{
		"kind":  {"film", "Film", "book", "short film", "", true, "TRUE"},
		"year":  {1989, 1990, "1990", 2001.5, "NA", "2020-01-31T22:00:00Z", "2020-02-01", "2020-01-31T23:30:00-02:00"},
		"tags":  {[]string{"red", "new"}, []string{"red"}, []int{1, 20}, []int{}, "Amélie"},
		"maker": {map[string]any{"land": "fr"}, []map[string]any{{"land": "de"}, {"land": "fr"}}, map[string]any{"land": "us"}},
		"big":   {json.Number("12345678901234567890"), json.Number("12345678901234567891"), 5},
	}
	events := mesh(0, nodes)
	for i := range nodes {
		attrs := map[string]any{"n": i}
		for _, key := range slices.Sorted(maps.Keys(choices)) {
			if k := random.IntN(len(choices[key]) + 1); k > 0 {
				attrs[key] = choices[key][k-1]
			}
		}
		events = append(events, describedNode(i, attrs))
	}
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, events...))
	r := readMap(t, d.HTTP, nodes)
	cluster := fmt.Sprint("cluster=", d.nodes(api.Request{})[0].Cluster)
	for _, terms := range [][]string{
		{"attrs.kind=film", "attrs.year>=1990"},
		{`attrs.kind="short film"`},
		{`attrs.kind!=["film","book",null]`},
		{"attrs.kind=true"},
		{"attrs.kind>book", "!attrs.tags"},
		{"attrs.year<=2020-01-31"},
		{"attrs.year>2020-02-01T00:30:00Z"},
		{"attrs.tags=red", "attrs.tags=new"},
		{"attrs.tags>5", "attrs.tags<25"},
		{"attrs.tags~AMEL"},
		{"attrs.maker.land=fr", "attrs.tags"},
		{"attrs.big>12345678901234567890"},
		{`{"attrs.year":{"not":1990,"exists":true}}`},
		{"degree<4", "state=solved"},
		{cluster},
		{"novelty>=0.5"},
	} {
		_, reply := d.fetch("GET", "/v1/spaces/default/list?"+url.Values{"where": terms}.Encode(), "")
		var want []string
		for _, n := range decode[api.ListReply](reply).Nodes {
			want = append(want, n.ID)
		}
		if len(want) == 0 || len(want) == nodes {
			t.Fatalf("%q chooses %d nodes, which tests nothing", terms, len(want))
		}
		line := strings.Join(terms, " ")
		if !strings.HasPrefix(line, "{") {
			line = strings.ReplaceAll(line, "attrs.", "")
		}
		r.enter("filter", line)
		r.enter("search", "") // which spares the pause after typing
		r.highlights(line, want)
	}
	for line, fault := range map[string]string{
		"knid=film":         "No node has the attribute “knid”",
		"year=>3":           "The signs are",
		`kind="film`:        "not closed",
		"kind=[film,book]":  "is no list",
		"state=new":         "solved, placed or pinned",
		"degree>many":       "takes a number",
		"kind=film or n<10": "Leave out “or”",
		`state="<b>"`:       "<b>",
	} {
		r.enter("filter", line)
		r.enter("search", "")
		r.sees("filter-fault", fault)
		if r.holds(`document.getElementById("selection").checkVisibility()`) {
			t.Errorf("the bad filter %q selects something", line)
		}
	}
	r.hasNoMarkup()
}

func TestLegendsAreReadableAndReachEveryValue(t *testing.T) {
	const nodes = 200
	events := mesh(0, nodes)
	for i := range nodes {
		attrs := map[string]any{
			"stamp": 1_700_000_000_000 + i, "wide": 1e9 * float64(i*i), "close": 1 + float64(i)/1e7,
			"sparse": 50 * max(0, i-179), "age": i, "digit": i % 20, "town": "t0",
		}
		switch {
		case i == 0:
			attrs["age"] = "NA"
		case i < 4:
			delete(attrs, "age")
		}
		if i < 160 {
			attrs["town"] = fmt.Sprint("t", i%16)
		}
		if i == 199 {
			attrs["town"] = hostile
			for k := range 60 { // more keys than are read ahead
				attrs[fmt.Sprint("rare", k)] = k
			}
		}
		events = append(events, describedNode(i, attrs))
	}
	r := readMap(t, savedMap(t, events), nodes)
	const entries = "#legend button"

	for key, ends := range map[string][2]string{
		"stamp": {"1,700,000,000,000 to", "to 1,700,000,000,199"}, "wide": {"0 to 1.6T", "to 39.6T"},
		"close": {"1 to", "to 1.00002"}, "sparse": {"0", "to 1000"},
	} {
		r.enter("color", "attrs."+key)
		labels := r.texts("#legend .name")
		if len(labels) < 5 || len(slices.Compact(slices.Clone(labels))) < len(labels) || !strings.HasPrefix(labels[len(labels)-1], ends[0]) || !strings.HasSuffix(labels[0], ends[1]) {
			t.Errorf("the legend of %s is %q", key, labels)
		}
		if r.holds(`[...document.querySelectorAll("#legend .name")].some((e) => e.scrollWidth > e.clientWidth)`) {
			t.Errorf("the legend of %s is cut off", key)
		}
	}
	r.enter("color", "attrs.sparse")
	r.press("#legend li:last-child button", "180")
	r.highlights("the common value", idsWhere(nodes, func(i int) bool { return i < 180 }))

	r.enter("color", "attrs.age")
	if got := r.texts(entries); len(got) != 7 || !strings.Contains(got[0], "to 199") || got[5] != "NA 1" || got[6] != "no value 3" {
		t.Errorf("the legend of numbers with one NA is %q", got)
	}
	r.press(entries, "no value")
	r.highlights("no value", []string{"1", "2", "3"})

	r.enter("color", "attrs.digit")
	r.sees("legend", "8 other values")
	r.press("#otherwise", "numbers")
	r.sees("legend", "to 19")

	r.enter("color", "attrs.town")
	r.press(entries, "5 other values")
	r.sees("selected-count", "41 selected")
	r.press("#others summary", "")
	r.press("#further button", hostile)
	r.highlights("the rarest class", []string{"199"})
	r.hasNoMarkup()

	r.enter("color", "attrs.rare9")
	r.lists(entries, "9 1", "no value 199")
}
