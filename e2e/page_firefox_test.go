package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestTheMainJobsWorkInFirefox(t *testing.T) {
	f := startFirefox(t)
	r := reader{&browser{t: t, firefox: f}}
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, slices.Concat(cliques(14, "jazz"), cliques(12, "chess"))...))
	f.open(d.HTTP)
	r.rests(26)

	t.Log("the map is live, and has a history")
	d.solve(d.send(api.DefaultSpace, cliques(10, "fonts")...))
	r.sees("cluster-list", "fonts")
	r.press("#older", "")
	r.sees("banner", "Version")
	r.press("#live", "")
	r.sees("showing", "live map")
	r.rests(36)

	t.Log("a box selects")
	r.press("#tool-box", "")
	room := r.rectangleOf("map")
	r.drag(spot{room.Left + 2, room.Top + 2}, spot{room.Right - 2, room.Bottom - 2})
	r.sees("selected-count", "36 selected")
	r.press("#deselect", "")
	r.press("#tool-pan", "")

	t.Log("a search leads to a node, and that to its neighbour")
	f.write("/jazz13")
	r.sees("found", "1 found")
	f.write("\n")
	r.reads("selected", "jazz13")
	r.sees("linked-title", "13 edges")
	r.press("#linked button", "jazz5")
	r.reads("selected", "jazz5")
	r.press("#close", "")
	r.enter("search", "")

	t.Log("a cluster is renamed, filtered and downloaded")
	r.press("#cluster-list .line", "chess")
	r.sees("selected-count", "12 selected")
	r.press("#rename", "")
	f.write("openings\n")
	r.sees("cluster-list", "openings")
	r.press("#filter", "")
	f.write("about~chess1")
	r.highlights("the filter", []string{"chess1", "chess10", "chess11"})
	r.press("#download", "")
	eventually(t, "the CSV is saved", func() bool {
		file, _ := os.ReadFile(filepath.Join(f.downloads, "default-selection.csv"))
		return strings.Count(string(file), ",openings,") == 3
	})

	t.Log("the address restores the view")
	r.until(`decodeURIComponent(location.hash).includes("about~chess1")`)
	f.open(evaluate[string](r.browser, "location.href"))
	r.rests(36)
	r.highlights("the link", []string{"chess1", "chess10", "chess11"})

	t.Log("a saved page is drawn, and a click opens a node")
	f.open(savedMap(t, lattice(10)))
	r.rests(100)
	at, shot := r.whereIs("44"), f.screenshot()
	if point, ground := shot.At(int(at.X), int(at.Y)), shot.At(int(room.Right)-2, 2); point == ground {
		t.Errorf("a node has the colour of the ground, %v", point)
	}
	r.tap(at)
	r.reads("selected", "44")
}
