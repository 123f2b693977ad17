package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	cdpage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

func TestSearchAndFilterAgree(t *testing.T) {
	const nodes = 40
	events := append(mesh(0, nodes), edge("Zoe", 0))
	for i := range nodes {
		attrs := map[string]any{"name": []string{"Ada", "Bob"}[i/20], "kind": []string{"government", "company"}[i%2], "tags": []string{"Café", "東京"}, "n": i}
		events = append(events, describedNode(i, attrs))
	}
	r := readMap(t, savedMap(t, events), nodes+1, onScreen(1400, 900))
	filter := func(line string) {
		r.enter("filter", line)
		r.enter("search", "") // which spares the pause after typing
	}

	filter("n>=15")
	r.enter("search", "ada")
	r.sees("found", "5 found; the filter hides 15")
	r.lists("#matches .note", "15", "16", "17", "18", "19")
	r.highlights("the search", []string{"15", "16", "17", "18", "19"})
	r.press("#select-found", "")
	r.sees("selected-count", "5 selected")
	if file := r.downloaded(); !strings.HasPrefix(file, "\ufeffid,") || !strings.Contains(file, "東京") {
		t.Errorf("Excel would misread the file %q", file)
	}
	r.enter("filter", "n>=20")
	r.sees("found", "0 found; the filter hides 20")
	r.lacks("select-found")
	r.press("#deselect", "")

	for line, hint := range map[string]string{
		"kind=Government":               "No node’s kind is “Government”. Case and accents count: did you mean “government”?",
		`kind=["government","COMPANY"]`: "No node’s kind is “COMPANY”. Case and accents count: did you mean “company”?",
		"n<5 tags!=cafe":                "No node’s tags is “cafe”. Case and accents count: did you mean “Café”?",
		"id=zoe":                        "No node’s id is “zoe”. Case and accents count: did you mean “Zoe”?",
		"kind=film":                     "No node’s kind is “film”.",
	} {
		filter(line)
		r.reads("filter-hint", hint)
	}
	for _, c := range []struct {
		line string
		want []string
	}{
		{"id=5", []string{"5"}},
		{`id=[7,"Zoe"]`, []string{"7", "Zoe"}},
		{"id~zo", []string{"Zoe"}},
		{"id<4 kind=company tags=Café", []string{"1", "3"}},
	} {
		filter(c.line)
		r.highlights(c.line, c.want)
		r.lacks("filter-hint")
	}
}

func TestSearchFindsAClusterAndANodesLabelOpensIt(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, slices.Concat(cliques(8, "jazz"), cliques(6, "chess"))...))
	largest := must(d.Clusters(t.Context(), api.ClustersRequest{})).Clusters[0]
	d.send(api.DefaultSpace, fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":"Café music"}`, largest.ID))
	const long = "a node that has a long name"
	d.send("grid", append(lattice(3), describedNode(4, map[string]any{"name": long}))...)

	r := readMap(t, d.HTTP, 14)
	r.press("#search", "")
	r.do(chromedp.KeyEvent("MUSIC cafe"))
	r.lists("#found-clusters li button", "Café music 8 nodes")
	r.reads("found", "Nodes: 0 found")
	r.do(chromedp.KeyEvent(kb.Enter))
	r.sees("selected-count", "8 selected")
	r.enter("search", "chess")
	r.reads("found", "Nodes: 6 found")
	r.press("#found-clusters li button", "chess")
	r.sees("selected-count", "6 selected")

	r.goTo("space=grid")
	var label rectangle
	eventually(t, "the node is named", func() bool {
		r.rests(9)
		names := r.namesOnMap()
		k := slices.IndexFunc(names, func(name lettered) bool { return strings.HasPrefix(name.Text, "anodethat") })
		if k >= 0 {
			label = names[k].Box
		}
		return k >= 0
	})
	at := label.middle() // well beyond the reach of a click on the node itself
	r.do(chromedp.MouseEvent(chromedp.MouseMoved, at.X, at.Y))
	r.until(`document.querySelector("#map.pointing") && document.querySelector("#names .pointed.of-node")`)
	r.tap(at)
	r.reads("selected", long)
}

// onASlowMachine has a clock that uses up any turn of work at once. It keeps each text that the legend has had in window.legends.
func onASlowMachine(b *browser) {
	const script = `{
		const now = performance.now.bind(performance);
		let late = 0;
		performance.now = () => now() + (window.recovered ? late : (late += 40));
		window.legends = new Set();
		const note = () => legends.add([...document.querySelectorAll("#legend :is(.name, .note), #legend-state")].map((e) => e.textContent).join(" "));
		new MutationObserver(note).observe(document, {subtree: true, childList: true});
	}`
	b.do(command(cdpage.AddScriptToEvaluateOnNewDocument, cdpage.AddScriptToEvaluateOnNewDocumentParams{Source: script}))
}

func TestTheLegendSaysWhenItsCountsArePartial(t *testing.T) {
	const side = 48
	events := append(lattice(side), edge(0, 1))
	for i := range side*side - 4 {
		events = append(events, describedNode(i, map[string]any{"kind": []string{"book", "film"}[i%2]}))
	}
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, events...))
	g := gatewayTo(t, d)
	g.hold("/degree")
	r := reader{browse(t, g.URL+"#color=attrs.kind", false, atOnce, onASlowMachine)}
	r.lists("#legend button", "book 1,150", "film 1,150", "no value 4")
	r.lacks("legend-state")
	legends := evaluate[[]string](r.browser, `(window.recovered = true, [...legends].filter((text) => text.includes("book")))`)
	for _, legend := range legends[:len(legends)-1] {
		if !strings.Contains(legend, "+ Counted so far in ") || strings.Contains(legend, "no value") {
			t.Errorf("a partial legend reads %q", legend)
		}
	}
	if len(legends) < 2 {
		t.Errorf("the legend was never partial: %q", legends)
	}

	r.enter("color", "degree")
	r.reads("legend-state", "Loading the degree…")
	r.lists("#legend button")
	g.mend()
	r.sees("legend", "2,302")
	r.lacks("legend-state")
}
