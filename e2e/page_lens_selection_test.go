package e2e

import (
	"encoding/csv"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// downloaded presses the button for CSV, and returns the file that the page offers.
func (r reader) downloaded() string {
	r.t.Helper()
	evaluate[bool](r.browser, `Boolean(URL.createObjectURL = (blob) => (blob.arrayBuffer().then((bytes) => (window.file = new TextDecoder("utf-8", {ignoreBOM: true}).decode(bytes))), "#"),
		HTMLAnchorElement.prototype.click = function () { window.fileName = this.download })`)
	r.press("#download", "")
	eventually(r.t, "a file is offered", func() bool { return r.holds(`window.file && window.fileName.endsWith(".csv")`) })
	return evaluate[string](r.browser, `window.file`)
}

// pasted returns what is on the clipboard.
func (r reader) pasted() string {
	r.t.Helper()
	evaluate[bool](r.browser, `(addEventListener("paste", (e) => { window.pasted = e.clipboardData.getData("text"); e.preventDefault() }), document.getElementById("search").focus(), true)`)
	r.do(command(input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Commands: []string{"paste"}}))
	eventually(r.t, "something is pasted", func() bool { return r.holds(`window.pasted`) })
	return evaluate[string](r.browser, `window.pasted`)
}

func TestASelectionIsSummedUpHandedOverAndFollowsTheMap(t *testing.T) {
	// The box takes the lattice's first 5 columns, which have all the films.
	const side = 15
	inBox := func(i int) bool { return i%side < 5 }
	risky := map[int][2]string{
		0: {"=1+1", "'=1+1"}, 1: {" @SUM(A1)", "' @SUM(A1)"}, 2: {"-5", "-5"}, 3: {"a;b,\"c\"\nd", "a;b,\"c\"\nd"}, 4: {hostile, hostile}, side: {"'+x", "''+x"},
	}
	events := lattice(side)
	for i := range side * side {
		attrs := map[string]any{"kind": "book", "year": 1900 + i%side, "=note": risky[i][0]}
		if i%side < 4 {
			attrs["kind"] = "film"
		}
		events = append(events, describedNode(i, attrs))
	}
	d := serve(t, manual(t))
	d.send(api.DefaultSpace, events...)
	r := readMap(t, d.HTTP, side*side, onScreen(1400, 900))
	r.press("#tool-box", "")
	first, last := r.whereIs("0"), r.whereIs(strconv.Itoa(side*(side-1)+4))
	r.drag(spot{min(first.X, last.X) - 8, min(first.Y, last.Y) - 8}, spot{max(first.X, last.X) + 8, max(first.Y, last.Y) + 8})
	boxed := idsWhere(side*side, inBox)
	r.highlights("the box", boxed)
	r.sees("selected-count", "75 selected")
	r.sees("summary", "Median 1902, half from 1901 to 1903. On the map 1907.")
	if shares := r.texts("#summary .shares li"); !slices.Contains(shares, "film 80% 27%") {
		t.Errorf("the summary has %q", shares)
	}

	r.sees("table", hostile)
	r.hasNoMarkup()
	r.lists("#table td:first-child", boxed[:50]...)
	r.press("#table-pages .last", "")
	r.lists("#table td:first-child", boxed[50:]...)

	file := r.downloaded()
	rows := must(csv.NewReader(strings.NewReader(file)).ReadAll())
	want := [][]string{{"id", "x", "y", "'=note", "kind", "year"}}
	for i := range side * side {
		if kind := []string{"film", "book"}[i%side/4%2]; inBox(i) {
			want = append(want, []string{strconv.Itoa(i), strconv.Itoa(i % side), strconv.Itoa(i / side), risky[i][1], kind, strconv.Itoa(1900 + i%side)})
		}
	}
	if !slices.EqualFunc(rows, want, slices.Equal) {
		t.Errorf("the file has %q, want %q", rows, want)
	}
	evaluate[bool](r.browser, `delete Navigator.prototype.clipboard`) // as on plain http
	r.press("#copy", "")
	r.sees("selection-notice", "Copied 75 rows")
	if got := r.pasted(); got != file {
		t.Errorf("the clipboard has %q", got)
	}

	for range 2 {
		r.press("#table th button", "year")
	}
	eventually(t, "the table is sorted", func() bool { return slices.Equal(r.texts("#table td:first-child")[:2], []string{"4", "19"}) })

	// The heir takes the slot and the place of a selected node, once a snapshot has freed the slot.
	d.solve(d.send(api.DefaultSpace, `{"op":"delete_node","id":"1"}`))
	r.sees("selected-count", "74 selected")
	d.send(api.DefaultSpace, pinned("heir", 1, 0), describedNode("heir", map[string]any{"kind": "film"}))
	eventually(t, "the heir has the slot", func() bool { return evaluate[bool](r.browser, `scene.model.ids[1] === "heir"`) })
	r.highlights("the box, later", slices.Delete(slices.Clone(boxed), 1, 2))

	r.enter("filter", "kind=book")
	r.highlights("the box with a filter", idsWhere(side*side, func(i int) bool { return i%side == 4 }))
	r.press("#deselect", "")
	r.enter("color", "attrs.kind")
	r.press("#legend button", "film")
	r.sees("selected-count", "60 selected")
	d.send(api.DefaultSpace, describedNode(14, map[string]any{"kind": "film"}))
	r.sees("selected-count", "61 selected")
}

// cliques returns groups of nodes that are all linked, such as jazz0 to jazz11, with their topic.
func cliques(size int, topics ...string) (events []string) {
	for _, topic := range topics {
		for i := range size {
			events = append(events, describedNode(fmt.Sprint(topic, i), map[string]any{"about": fmt.Sprint(topic, " ", topic, i)}))
			for j := range i {
				events = append(events, edge(fmt.Sprint(topic, i), fmt.Sprint(topic, j)))
			}
		}
	}
	return events
}

func TestClustersAreListedColouredRenamedAndAnnounced(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, slices.Concat(cliques(14, "jazz"), cliques(12, "chess"), cliques(10, "fonts"))...))
	r := readMap(t, d.HTTP, 36, onScreen(1400, 900))
	const listed = "#cluster-list .line"
	r.lists(listed, "jazz 14", "chess 12", "fonts 10")
	before := r.colors()
	if shades := slices.Compact(slices.Sorted(maps.Values(before))); len(shades) != 3 || before["jazz0"] != before["jazz13"] {
		t.Errorf("the nodes are not coloured by cluster: %v", before)
	}

	// Newcomers count as growth, and those that link mostly to each other are novel.
	d.send(api.DefaultSpace, edge("fan", "jazz0"), edge("fan", "jazz1"))
	r.lists(listed, "jazz +1 15", "chess 12", "fonts 10")
	after := d.send(api.DefaultSpace, append(cliques(20, "golf"), edge("golf0", "fonts0"))...)
	r.press("#news button", "unlike the rest")
	var novel []string
	for _, n := range d.nodes(after) {
		if n.State == api.StatePlaced && n.Novelty != nil && *n.Novelty >= 0.95 {
			novel = append(novel, n.ID)
		}
	}
	r.highlights("novel nodes", novel)
	r.enter("color", "novelty")
	r.sees("legend", "novel new nodes")
	r.enter("color", "cluster")

	d.solve(after)
	r.lists("#news button", "born golf v2")
	r.lists(listed, "golf new 20", "jazz +1 15", "chess 12", "fonts 10")
	now := r.colors()
	for id, color := range before {
		if now[id] != color || color == now["golf1"] {
			t.Errorf("%s went from %s to %s, beside the new cluster's %s", id, color, now[id], now["golf1"])
		}
	}

	r.press(listed, "chess")
	r.sees("selected-count", "12 selected")
	r.press("#rename", "")
	r.enter("cluster-name", hostile)
	r.do(chromedp.KeyEvent(kb.Enter))
	r.sees("cluster-list", hostile)
	r.sees("picks", hostile)
	r.hasNoMarkup()
	d.cli("", "clusters").expect(t, 0, "onerror")
	r.press("#rename", "")
	r.enter("cluster-name", "")
	r.do(chromedp.KeyEvent(kb.Enter))
	r.sees("picks", "chess")

	var deletions []string
	for i := range 12 {
		deletions = append(deletions, fmt.Sprintf(`{"op":"delete_node","id":"chess%d"}`, i))
	}
	d.solve(d.send(api.DefaultSpace, deletions...))
	r.lists("#news button", "gone cluster 2 v3", "born golf v2") // its name went with its members
	r.sees("picks", "chess (gone)")
}

func TestOnAPhoneAClusterOpensToItsPartsAndTouchingClustersDiffer(t *testing.T) {
	const nodes = 2400
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, mesh(0, nodes)...))
	r := readMap(t, d.HTTP, nodes, onPhone)
	clusterOf := map[string]int{}
	for _, n := range d.nodes(api.Request{}) {
		clusterOf[n.ID] = n.Cluster
	}
	clusters := must(d.Clusters(t.Context(), api.ClustersRequest{})).Clusters
	if len(clusters) <= 12 {
		t.Fatalf("there are colours enough for %d clusters", len(clusters))
	}
	colors := r.colors()
	for i := 10; i < nodes; i++ {
		if a, b := strconv.Itoa(i), strconv.Itoa(i-10); (clusterOf[a] == clusterOf[b]) != (colors[a] == colors[b]) {
			t.Fatalf("the neighbours %s and %s are in clusters %d and %d, and have the colours %s and %s", a, b, clusterOf[a], clusterOf[b], colors[a], colors[b])
		}
	}

	part := must(d.Clusters(t.Context(), api.ClustersRequest{Parent: clusters[0].ID})).Clusters[0]
	scale := evaluate[float64](r.browser, `scene.camera.scale`)
	r.press("#more", "")
	r.press(fmt.Sprintf(`#cluster-list [data-id="%d"] .opener`, clusters[0].ID), "")
	r.press(fmt.Sprintf(`#cluster-list [data-id="%d"] .line`, part.ID), "")
	var members []string
	for _, n := range must(d.List(t.Context(), api.ListRequest{Where: &api.Where{"cluster": part.ID}})).Nodes {
		members = append(members, n.ID)
	}
	r.highlights("a part", members)
	eventually(t, "the camera is at the part", func() bool {
		return evaluate[float64](r.browser, `scene.camera.scale`) > 2*scale && r.rectangleOf("map").away(r.whereIs(part.Examples[0])) == 0
	})
	r.press("#fold", "")
	r.sees("summary", "clusters")
	r.lists("#table th", "id", "cluster", "part")
	rows := must(csv.NewReader(strings.NewReader(r.downloaded())).ReadAll())
	want := []string{strconv.Itoa(clusters[0].ID), clusters[0].Name, strconv.Itoa(part.ID), part.Name}
	if strings.Join(rows[0], ",") != "id,x,y,cluster,cluster_name,part,part_name" || !slices.Equal(rows[1][3:], want) {
		t.Errorf("the part's file begins %q, want %q", rows[:2], want)
	}
	if r.holds(`document.documentElement.scrollWidth > 390 || document.documentElement.scrollHeight > 844`) {
		t.Error("the page is larger than the phone")
	}
}
