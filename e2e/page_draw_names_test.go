package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/embedd/embedd/api"
)

// lettered is a name on the map, as the browser has laid it out.
type lettered struct {
	Kind, Text string
	Born       bool
	Box        rectangle
}

// namesOnMap returns the names, which must be on the map, and clear of each other, the tools and the card.
func (b *browser) namesOnMap() []lettered {
	b.t.Helper()
	names := evaluate[[]lettered](b, `Array.from(document.querySelectorAll("#names g"), (g) => (r => ({
		Kind: g.classList[0], Born: g.querySelector(".born") !== null,
		Text: Array.from(g.querySelectorAll("text:not(.born)"), (line) => line.textContent).join("").replaceAll(" ", ""),
		Box: {Left: r.left + 2, Top: r.top + 2, Right: r.right - 2, Bottom: r.bottom - 2}}))(g.getBoundingClientRect()))`)
	canvas, taken := b.rectangleOf("map"), []rectangle{b.rectangleOf("tools"), b.rectangleOf("detail")}
	for _, name := range names {
		outside := canvas.away(spot{name.Box.Left, name.Box.Top}) + canvas.away(spot{name.Box.Right, name.Box.Bottom})
		if outside > 0 || slices.ContainsFunc(taken, name.Box.meets) {
			b.t.Errorf("the name %+v is not in the clear", name)
		}
		taken = append(taken, name.Box)
	}
	return names
}

// topic returns a community of three bands of 50 nodes, from the node first on.
func topic(name string, first int) (events []string) {
	random := rand.New(rand.NewPCG(1, uint64(first)))
	for i := range 150 {
		band := []string{"early", "middle", "late"}[i/50]
		events = append(events, fmt.Sprintf(`{"op":"node","id":"%d","attrs":{"topic":%q,"band":%q}}`, first+i, name, band))
		for range 4 {
			events = append(events, edge(first+i, first+i/50*50+random.IntN(50)))
		}
		events = append(events, edge(first+i, first+random.IntN(150)), edge(first+i, first+random.IntN(150)))
	}
	return events
}

var topics = []string{"jazz", "机器学习与自然语言处理", "تاريخ الأندلس", "<b>chess</b>", "amateur radio and its many antennas", "Ελλάδα", "fonts", "mail"}

func TestNamesStandByTheirClustersAndGetFiner(t *testing.T) {
	d := serve(t, manual(t))
	var events []string
	for k, name := range topics {
		events = append(events, topic(name, 150*k)...)
	}
	size := 150 * len(topics)
	d.solve(d.send(api.DefaultSpace, events...))
	d.cli(strings.Join(append(events, `{"op":"configure","settings":{"dim":3}}`), "\n"), "load", "-", "--space", "solid").expect(t, 0)
	d.cli("", "solve", "--space", "solid", "--wait").expect(t, 0)

	overview := func(b *browser, least int) []lettered {
		b.rests(size)
		eventually(b.t, "clusters are named", func() bool { return len(b.namesOnMap()) >= least })
		names, nodes := b.namesOnMap(), b.drawnNodes()
		for _, name := range names {
			k := slices.IndexFunc(topics, func(topic string) bool { return strings.HasPrefix(name.Text, strings.ReplaceAll(topic, " ", "")) })
			under := 0
			for i := range 150 {
				if k >= 0 && name.Box.away(nodes[fmt.Sprint(150*k+i)]) < 10 {
					under++
				}
			}
			if name.Kind != "of-cluster" || under < 10 {
				b.t.Errorf("the name %+v stands by %d of its nodes", name, under)
			}
		}
		return names
	}
	t.Run("in three dimensions on a phone", func(t *testing.T) { overview(browse(t, d.HTTP+"#space=solid", false, onPhone, atOnce), 5) })

	b := browse(t, d.HTTP, false, atOnce)
	before := overview(b, len(topics))
	middle := b.rectangleOf("map").middle()
	b.drag(middle, spot{middle.X + 9, middle.Y + 6})
	b.rests(size)
	for _, name := range b.namesOnMap() {
		k := slices.IndexFunc(before, func(old lettered) bool { return old.Text == name.Text })
		if k < 0 || math.Hypot(name.Box.Left-before[k].Box.Left, name.Box.Top-before[k].Box.Top) > math.Hypot(9, 6)+0.5 {
			t.Errorf("the name %+v jumped while panning", name)
		}
	}

	// A new topic is novel until it is solved, and then a cluster that was born.
	after := d.send(api.DefaultSpace, append(topic("knitting", size), edge(0, size))...)
	b.sees("novel-key", fmt.Sprint(d.status(after).Novel, " novel"))
	d.solve(after)
	b.do(chromedp.KeyEvent("f"))
	var born []lettered
	eventually(t, "the new cluster is marked", func() bool {
		b.rests(size + 150)
		born = slices.DeleteFunc(b.namesOnMap(), func(name lettered) bool { return !name.Born })
		return len(born) == 1 && born[0].Text == "knitting"
	})
	evaluate[bool](b, `Boolean(scene.onCluster = (id) => { window.pressed = scene.model.clusters.get(id).name })`)
	b.tap(born[0].Box.middle())
	eventually(t, "the name is pressed", func() bool { return b.holds(`window.pressed === "knitting"`) })

	var kinds []string
	for range 6 {
		at := b.whereIs("20")
		evaluate[bool](b, fmt.Sprintf(`(box => Boolean(scene.camera.pan(box.left + box.width / 2 - %v, box.top + box.height / 2 - %v),
			scene.camera.zoom(1.7), scene.draw()))(scene.canvas.getBoundingClientRect())`, at.X, at.Y))
		b.rests(size)
		for _, name := range b.namesOnMap() {
			kinds = append(kinds, name.Kind)
		}
	}
	if !slices.Contains(kinds, "of-part") || !slices.Contains(kinds, "of-node") {
		t.Errorf("closer up, the names are only %v", slices.Compact(kinds))
	}
	b.tap(b.whereIs("20"))
	b.sees("selected", "20")
	b.rests(size)
	b.namesOnMap()
}
