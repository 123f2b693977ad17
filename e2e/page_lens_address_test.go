package e2e

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// anew waits until the address has some text, and opens it in a page that knows nothing else.
func (r reader) anew(having string, nodes int) {
	r.t.Helper()
	r.until(fmt.Sprintf(`decodeURIComponent(location.hash).includes(%q)`, having))
	address := evaluate[string](r.browser, "location.href")
	r.do(chromedp.Navigate("about:blank"), chromedp.Navigate(address))
	r.rests(nodes)
}

// box selects the nodes of a lattice between two of them, and leaves the tool chosen.
func (r reader) box(from, to string) {
	r.t.Helper()
	r.press("#tool-box", "")
	a, z := r.whereIs(from), r.whereIs(to)
	r.drag(spot{min(a.X, z.X) - 8, min(a.Y, z.Y) - 8}, spot{max(a.X, z.X) + 8, max(a.Y, z.Y) + 8})
}

func TestALinkKeepsTheSelection(t *testing.T) {
	const nodes, odd = 100, "a:b%3A&c=#"
	events := mesh(0, nodes)
	for i := range nodes {
		attrs := map[string]any{"name": fmt.Sprint([]string{"Ada ", "Bob "}[i/50], i), "kind:of": []string{odd, "book"}[i%2], "age": i, "town": fmt.Sprint("t", i%14)}
		if i < 4 {
			attrs["age"] = fmt.Sprint("unknown ", i)
		} else if i < 6 {
			delete(attrs, "age")
		}
		events = append(events, describedNode(i, attrs))
	}
	d := serve(t, manual(t))
	d.sendAndSolve("team", events...)
	inner := func(i int) bool { return i > 10 && i < 89 && i%10 > 0 && i%10 < 9 }
	r := readMap(t, d.HTTP+"#color=attrs.kind:of", nodes, onScreen(1400, 900))

	t.Log("a class within a filter, after a search")
	r.enter("search", "ada")
	r.press("#legend button", odd)
	r.enter("filter", "degree>=4")
	selected := idsWhere(nodes, func(i int) bool { return i%2 == 0 && inner(i) })
	r.highlights("the class and the filter", selected)
	r.press("#edges", "")
	r.press("#labels", "")
	r.anew("labels=off", nodes)
	r.highlights("the link", selected)
	r.lists("#picks .name", "kind:of: "+odd, "where degree>=4")
	r.lists(`#legend [aria-pressed="true"] .name`, odd)
	r.until(`!scene.labelled && scene.lines.length === 0 && !document.querySelector("#labels:checked, #edges:checked")`)

	t.Log("the search came last")
	r.enter("search", "bob")
	r.anew("search=bob", nodes)
	r.highlights("the link", idsWhere(nodes, func(i int) bool { return i >= 50 && inner(i) }))
	r.sees("selected-count", fmt.Sprint(len(selected), " selected"))

	t.Log("a cluster")
	r.goTo("space=team")
	r.lacks("selection")
	cluster := decode[api.ClustersReply](d.cli("", "clusters", "--space", "team", "--json").stdout).Clusters[0]
	r.press(fmt.Sprintf(`#cluster-list [data-id="%d"] .line`, cluster.ID), "")
	r.anew(fmt.Sprint("select=cluster:", cluster.ID), nodes)
	r.sees("selected-count", fmt.Sprint(cluster.Size, " selected"))
	r.lists(`#cluster-list [aria-pressed="true"] .name`, cluster.Name)

	t.Log("every other kind, whatever the colour")
	for _, c := range []struct {
		keys []string
		want func(int) bool
	}{
		{[]string{"range:attrs.age:10:19"}, func(i int) bool { return i/10 == 1 }},
		{[]string{"range:degree:4:4"}, inner},
		{[]string{"words:attrs.age"}, func(i int) bool { return i < 4 }},
		{[]string{"missing:attrs.age", "value:attrs.age:7"}, func(i int) bool { return i == 4 || i == 5 || i == 7 }},
		{[]string{"others:attrs.town:t0:t1"}, func(i int) bool { return i%14 > 1 }},
		{[]string{"search:bob"}, func(i int) bool { return i >= 50 }},
		{[]string{"state:solved"}, func(int) bool { return true }},
		{[]string{"range", "cluster:x", "value", "search", "toString", "<b>"}, func(int) bool { return false }},
	} {
		r.goTo(url.Values{"space": {"team"}, "select": c.keys}.Encode())
		r.highlights(fmt.Sprint(c.keys), idsWhere(nodes, c.want))
	}
	r.sees("picks", "<b> (not understood)")
	r.hasNoMarkup()
}

func TestEscUndoesOneThingAndALinkSaysThatItLacksARegion(t *testing.T) {
	const side = 8
	events := lattice(side)
	for i := range side * side {
		events = append(events, describedNode(i, map[string]any{"name": fmt.Sprint("node ", i), "top": i < side}))
	}
	r := readMap(t, savedMap(t, events), side*side, onScreen(1400, 900))
	esc := func() { r.do(chromedp.KeyEvent(kb.Escape)) }
	boxed := []string{"0", "1", "8", "9"}
	r.box("0", "9")
	r.highlights("the box", boxed)
	r.lists("#picks .name", "region (links do not keep it)")
	r.rests(side * side)

	t.Log("a drag, and then its tool")
	at := r.whereIs("30")
	r.do(chromedp.MouseEvent(chromedp.MousePressed, at.X, at.Y, chromedp.ButtonLeft), chromedp.MouseEvent(chromedp.MouseMoved, at.X+80, at.Y+80, chromedp.ButtonLeft))
	r.until(`scene.outline.length > 0`)
	esc()
	r.do(chromedp.MouseEvent(chromedp.MouseReleased, at.X+80, at.Y+80, chromedp.ButtonLeft))
	r.until(`scene.outline.length === 0 && scene.tools.chosen === "box"`)
	esc()
	r.until(`scene.tools.chosen === "pan"`)

	t.Log("a card, the text of a field, and the field")
	r.press("#search", "")
	r.do(chromedp.KeyEvent("node 20"), chromedp.KeyEvent(kb.Enter))
	r.reads("selected", "node 20")
	esc()
	r.lacks("detail")
	r.highlights("the search", []string{"20"})
	r.until(`document.activeElement.id === "search"`)
	esc()
	r.lacks("results")
	esc()
	r.until(`document.activeElement.id === "map"`)
	r.highlights("the box", boxed)

	t.Log("on the map, the latest first")
	r.enter("search", "node 1")
	r.enter("filter", "top=true")
	r.highlights("the filter", []string{"0", "1"})
	esc()
	r.highlights("the search", idsWhere(side*side, func(i int) bool { return i%10 == 1 || i/10 == 1 }))
	esc()
	r.highlights("the box", boxed)

	r.until(`!location.hash.includes("search")`)
	r.anew("select=region", side*side)
	r.lists("#picks .name", "region (lost: links do not keep one)")
	r.sees("selected-count", "0 selected")
	esc()
	r.lacks("selection")
}

func TestBackReturnsToTheLastNodeAndAHubIsOneTabStop(t *testing.T) {
	const side = 8
	events := append(lattice(side), edge(1, 2))
	for i := 1; i < side*side; i++ {
		events = append(events, edge(0, i))
	}
	r := readMap(t, savedMap(t, events), side*side, onScreen(1400, 900))
	r.box("0", "9")
	r.press("#table td button", "0")
	r.reads("linked-title", "63 edges")

	inEdges := `document.getElementById("linked").contains(document.activeElement)`
	focusOn := func(row int) {
		r.until(fmt.Sprintf(`document.querySelectorAll("#linked button")[%d] === document.activeElement`, row))
	}
	r.do(chromedp.KeyEvent("i"))
	eventually(t, "Tab reaches the edges", func() bool {
		r.do(chromedp.KeyEvent(kb.Tab))
		return r.holds(inEdges)
	})
	r.do(chromedp.KeyEvent(kb.ArrowDown + kb.ArrowDown + kb.PageDown + kb.ArrowUp))
	focusOn(11)
	r.do(chromedp.KeyEvent(kb.Tab))
	r.until(`document.getElementById("nearest-section").contains(document.activeElement)`)
	r.do(chromedp.KeyEvent(kb.Tab, chromedp.KeyModifiers(kb.ModifierShift)))
	focusOn(62)
	r.do(chromedp.KeyEvent(kb.Home))
	focusOn(0)

	first := r.texts("#linked .name")[0]
	r.do(chromedp.KeyEvent(kb.Enter))
	r.reads("selected", first)
	r.press("#table td button", "9")
	r.reads("selected", "9")
	r.press("#deselect", "")
	for _, id := range []string{first, "0"} {
		evaluate[bool](r.browser, "!history.back()")
		r.reads("selected", id)
	}
	r.highlights("the box, after Back", []string{"0", "1", "8", "9"})
	evaluate[bool](r.browser, "!history.forward()")
	r.reads("selected", first)
}
