package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// until waits for an expression, in which scene is the page's.
func (b *browser) until(expression string) {
	b.t.Helper()
	eventually(b.t, expression, func() bool { return evaluate[bool](b, "Boolean("+expression+")") })
}

// reads waits until an element is visible with exactly some text.
func (b *browser) reads(id, text string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`(e => e.checkVisibility() && e.textContent === %q)(document.getElementById(%q))`, text, id))
}

func (b *browser) lacks(id string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`!document.getElementById(%q).checkVisibility()`, id))
}

// pressOn taps the first element that a selector finds, once that is there.
func (b *browser) pressOn(selector string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`document.querySelector(%q)?.checkVisibility()`, selector))
	b.tap(evaluate[spot](b, fmt.Sprintf(`(e => {
		e.scrollIntoView({block: "nearest"});
		const box = e.getBoundingClientRect();
		return {X: box.left + box.width / 2, Y: box.top + box.height / 2};
	})(document.querySelector(%q))`, selector)))
}

// goTo changes the address within the page, as a user may.
func (b *browser) goTo(fragment string) {
	b.t.Helper()
	evaluate[string](b, fmt.Sprintf(`location.hash = %q`, fragment))
}

// rowsOf returns the names or the notes in a list of nodes, once it has some.
func (b *browser) rowsOf(id, class string) []string {
	b.t.Helper()
	b.until(fmt.Sprintf(`document.getElementById(%q).children.length`, id))
	return evaluate[[]string](b, fmt.Sprintf(`[...document.querySelectorAll("#%s .%s")].map(e => e.textContent)`, id, class))
}

func nodeWith(id any, attrs string) string {
	return fmt.Sprintf(`{"op":"node","id":"%v","attrs":{%s}}`, id, attrs)
}

func TestATapOpensItsNodeAndTheCardLeavesItInView(t *testing.T) {
	file := filepath.Join(t.TempDir(), "map.html")
	run(t, strings.Join(mesh(0, 100), "\n"), "embed", "-", "-o", file).expect(t, 0)
	b := browse(t, "file://"+filepath.ToSlash(file), false, onPhone, atOnce)
	b.rests(100)
	if room := b.rectangleOf("map"); room.Bottom-room.Top < 0.75*844 {
		t.Errorf("the map has only %v of a phone's screen", room)
	}
	drawn := b.drawnNodes()
	ids := slices.SortedFunc(maps.Keys(drawn), func(a, b string) int { return cmp.Compare(drawn[b].Y, drawn[a].Y) })
	for _, id := range ids[:6] { // the lowest, over which the card opens
		b.tap(drawn[id])
		b.sees("linked-title", "edges")
		b.rests(100)
		b.reads("selected", id)
		if at := b.whereIs(id); b.rectangleOf("detail").away(at) == 0 || b.rectangleOf("map").away(at) > 0 {
			t.Errorf("the selected node %s is hidden at %v", id, at)
		}
		b.pressOn("#close")
		b.do(chromedp.KeyEvent("f"))
		b.rests(100)
	}
}

func TestTheInspectorTellsOfTheNodeThatIsOpen(t *testing.T) {
	d := serve(t, manual(t))
	events := append(mesh(0, 100), edge("a", "twin-1"), edge("b", "twin-2"), edge("twin-1", 0), edge("twin-2", 99))
	events = append(events, nodeWith("twin-1", `"name":"Twin"`), nodeWith("twin-2", `"name":"Twin"`), nodeWith(44, `"first_name":"Ada","name":"Ada King"`))
	for i := 40; i < 60; i++ {
		events = append(events, fmt.Sprintf(`{"op":"node","id":"%d","vector":[%d,%d,1]}`, i, i*7%20, i*i%13))
	}
	d.solve(d.send(api.DefaultSpace, events...))
	b := browse(t, d.HTTP+"#node=44", false, atOnce)
	b.reads("selected", "Ada King")
	b.reads("selected-id", "44")

	node := must(d.Coords(t.Context(), api.CoordsRequest{IDs: []api.ID{"44"}})).Nodes[0]
	b.sees("facts", fmt.Sprintf("%.1f", math.Floor(10**node.Novelty+0.05)/10))
	var similar, suggested []string
	for _, n := range must(d.Near(t.Context(), api.NearRequest{ID: "44", Original: true})).Nodes {
		similar = append(similar, n.ID)
	}
	for _, n := range must(d.Suggest(t.Context(), api.SuggestRequest{ID: "44"})).Nodes {
		suggested = append(suggested, n.ID)
	}
	for list, want := range map[string][]string{"similar": similar, "suggested": suggested} {
		if got := b.rowsOf(list, "name"); !slices.Equal(got, want) {
			t.Errorf("%s has %v, and not %v", list, got, want)
		}
	}
	d.send(api.DefaultSpace, fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":"the middle"}`, node.Cluster))
	b.sees("within", "the middle")

	t.Log("rows that read alike lead to different nodes")
	for _, pair := range [][2]string{{"a", "twin-1"}, {"b", "twin-2"}} {
		b.goTo("color=state&node=" + pair[0])
		b.reads("selected", pair[0])
		b.sees("nearest", "\n")
		b.lacks("similar-section")
	}
	b.pressOn("#linked button")
	b.reads("selected-id", "twin-2")
	const refilled = `import("./page/dom.js").then(({choice, make, refill}) => {
		const list = make("ul", "");
		let pressed = 0;
		for (const k of [1, 2]) refill(list, [choice(() => (pressed = k), make("span", "", "alike"))]);
		list.querySelector("button").click();
		return pressed;
	})`
	if evaluate[int](b, refilled) != 2 {
		t.Error("a row has kept the handler of the one before")
	}

	t.Log("the keyboard gets to the card at once, and Esc closes it")
	const inCard, highlighted = `document.getElementById("detail").contains(document.activeElement)`, `scene.dimmed`
	b.do(chromedp.KeyEvent(kb.Escape), chromedp.KeyEvent("/"), chromedp.KeyEvent(kb.Backspace+"King"))
	b.sees("found", "1 found")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.until(inCard + "&&" + highlighted)
	b.do(chromedp.KeyEvent(kb.Escape))
	b.lacks("detail")
	b.do(chromedp.KeyEvent(kb.Escape + kb.Escape)) // the search, and its field
	b.pressOn("#legend button")
	b.until(highlighted)
	b.do(chromedp.KeyEvent(kb.Escape))
	b.until("!" + highlighted)
	b.do(chromedp.KeyEvent(kb.Escape + kb.Enter)) // with nothing to undo, Esc goes to the map
	b.until(inCard)
}

func TestASavedPageHasItsLabelsClustersAndAllDimensions(t *testing.T) {
	d := serve(t, config(t, "defaults: {dim: 5, resolve: {auto: false}, clusters.resolution: 0.1}"))
	events := append(mesh(0, 400), nodeWith(44, `"first_name":"Ada","name":"Ada King","code":"AK"`))
	nodes := d.nodes(api.Request{MinSeq: d.solve(d.send(api.DefaultSpace, events...)).AppliedSeq})
	self := nodes[slices.IndexFunc(nodes, func(n api.Node) bool { return n.ID == "44" })]
	file := filepath.Join(t.TempDir(), "map.html")
	d.cli("", "export", "-o", file, "--label", "code", "--color", "novelty").expect(t, 0)
	b := browse(t, "file://"+filepath.ToSlash(file)+"#node=44", false, atOnce)
	b.reads("selected", "AK")
	b.until(`document.getElementById("color").value === "novelty"`)

	away := func(n api.Node) (distance float64) {
		for c, v := range n.Coords {
			distance = math.Hypot(distance, float64(v-self.Coords[c]))
		}
		return distance
	}
	slices.SortFunc(nodes, func(a, b api.Node) int { return cmp.Compare(away(a), away(b)) })
	for rank, note := range b.rowsOf("nearest", "note") {
		if want := away(nodes[rank+1]); math.Abs(must(strconv.ParseFloat(note, 64))/want-1) > 0.01 {
			t.Errorf("the distance of rank %d is %s, and not %v", rank, note, want)
		}
	}
	b.lacks("suggested-section")

	_, page := d.fetch("GET", "/v1/spaces/default/export?format=html&color=cluster", "")
	b.do(chromedp.Navigate("file://" + filepath.ToSlash(tempFile(t, "fetched.html", page)) + "#node=44"))
	b.reads("selected", "Ada King")
	b.until(`document.getElementById("color").value === "cluster"`)
	groups := evaluate[map[string][2]int](b, `Object.fromEntries(scene.model.ids.map((id, slot) => [id, [scene.model.clusterOf(slot), scene.model.layout.groups[slot]]]))`)
	for _, n := range nodes {
		if groups[n.ID] != [2]int{n.Cluster, cmp.Or(n.Part, n.Cluster)} {
			t.Fatalf("the page has %s in %v, and not in %d and %d", n.ID, groups[n.ID], n.Cluster, n.Part)
		}
	}
	part := nodes[slices.IndexFunc(nodes, func(n api.Node) bool { return n.Part != 0 })].Part
	for _, n := range must(d.List(t.Context(), api.ListRequest{Where: &api.Where{"cluster": part}})).Nodes {
		if n.Part != part {
			t.Errorf("the member %s of the part %d has the part %d", n.ID, part, n.Part)
		}
	}
}

func TestTheAddressKeepsTheView(t *testing.T) {
	d := serve(t, manual(t))
	d.send("other", edge("x", "y"))
	d.solve(d.send(api.DefaultSpace, mesh(0, 50)...))
	d.solve(d.send(api.DefaultSpace, append(mesh(50, 100), nodeWith(7, `"name":"a&b=c #7"`))...))
	b := browse(t, d.HTTP+"#color=degree&filter=degree%3E%3D3", false, atOnce)
	b.rests(100)
	steps := evaluate[int](b, "history.length")
	b.do(chromedp.KeyEvent("[["), chromedp.KeyEvent("/"), chromedp.KeyEvent(kb.Backspace+"a&b"))
	b.sees("banner", "Version 1")
	b.sees("found", "1 found")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.rests(100)
	b.drag(spot{400, 300}, spot{420, 310}, spot{450, 340})
	b.do(chromedp.KeyEvent("+"))
	b.rests(100)
	before := b.whereIs("7")
	b.until(`new URLSearchParams(location.hash.slice(1)).get("camera") === scene.camera.describe()`)
	if now := evaluate[int](b, "history.length"); now != steps {
		t.Errorf("Back has gained %d steps", now-steps)
	}

	restored := func(b *browser) {
		b.sees("banner", "Version 1")
		b.reads("selected", "a&b=c #7")
		b.until(`["color", "search", "filter"].map(id => document.getElementById(id).value).join() === "degree,a&b,degree>=3"`)
		b.rests(100)
		if at := b.whereIs("7"); math.Hypot(at.X-before.X, at.Y-before.Y) > 2 {
			t.Errorf("the node is at %v, and was at %v", at, before)
		}
	}
	restored(browse(t, evaluate[string](b, "location.href"), false, atOnce))
	b.chooseSpace("other")
	b.sees("status", "2 nodes")
	b.lacks("detail")
	evaluate[bool](b, "!history.back()")
	restored(b)

	b.goTo("version=99&node=nobody&camera=junk")
	b.sees("notice", "Version 99 is not kept")
	b.sees("detail", "no such node")
}

func (b *browser) chooseSpace(name string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`document.querySelector("#space [value=%s]")`, name))
	evaluate[bool](b, fmt.Sprintf(`Object.assign(document.getElementById("space"), {value: %q}).dispatchEvent(new Event("change"))`, name))
}
