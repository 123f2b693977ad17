package e2e

import (
	"fmt"
	"image"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

const hostile = `<img src=x onerror="window.hacked=1"></script>`

func hostileNode(id string) string {
	return fmt.Sprintf(`{"op":"node","id":%q,"attrs":{%q:%q,"big":12345678901234567890}}`, id, "<b>"+hostile, hostile)
}

// inspect finds the hostile node by keyboard, and then points at it.
func (b *browser) inspect() {
	b.t.Helper()
	// Unlike a keyboard, chromedp types the slash even though the page has taken the key.
	b.do(chromedp.KeyEvent("/"), chromedp.KeyEvent(kb.Backspace+"onerror"))
	b.sees("found", "1 found")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.sees("facts", hostile)
	b.sees("facts", "12345678901234567890")
	b.sees("linked", "25")
	b.sees("nearest", "\n")
	eventually(b.t, "the tip shows the node", func() bool {
		at := b.whereIs("evil")
		b.do(chromedp.MouseEvent(chromedp.MouseMoved, at.X, at.Y))
		return b.holds(`document.getElementById("tip").checkVisibility() && document.getElementById("tip").innerText.includes("<b><img")`)
	})
	if b.holds(`window.hacked || document.querySelector("img, b")`) {
		b.t.Error("an attribute became markup")
	}
	// Esc closes the card, empties the search, and leaves its field.
	b.do(chromedp.KeyEvent(strings.Repeat(kb.Escape, 3)), chromedp.MouseEvent(chromedp.MouseMoved, 1, 1), chromedp.KeyEvent("f"))
}

func TestThePageFollowsALiveMap(t *testing.T) {
	d := serve(t, manual(t))
	b := browse(t, d.HTTP+"#color=state", true)
	b.sees("empty", "embedd load")
	if n := len(b.colored()); n > 0 {
		t.Errorf("an empty page has %d coloured pixels", n)
	}
	d.solve(d.send(api.DefaultSpace, mesh(0, 100)...))
	first := b.settled("points appear", somePoints)
	if !b.holds(`document.getElementById("map").getContext("webgl2")`) {
		t.Error("the page does not draw with WebGL")
	}

	// Rolling the grid into a tube moves nothing until the snapshot.
	var seam []string
	for i := range 10 {
		seam = append(seam, edge(i, 90+i), edge(i, 50+i))
	}
	after := d.send(api.DefaultSpace, seam...)
	b.sees("status", "200")
	b.settled("the points stay", func(now map[image.Point]bool) bool { return overlap(first, now) > 0.8 })
	d.solve(after)
	second := b.settled("the points move", func(now map[image.Point]bool) bool { return somePoints(now) && overlap(first, now) < 0.4 })
	for _, version := range []string{"version 2", "version 1"} {
		b.do(chromedp.KeyEvent("["))
		b.sees("showing", version)
	}
	b.settled("the points move back", func(now map[image.Point]bool) bool { return overlap(second, now) < 0.4 })
	b.do(chromedp.Click(chromedp.CSS("#live")))
	b.sees("showing", "live map")

	d.send(api.DefaultSpace, edge("evil", 25), hostileNode("evil"))
	b.sees("legend", "placed")
	b.inspect()

	d.args = append(d.args, "--http", strings.TrimPrefix(d.HTTP, "http://"))
	d.Kill()
	b.sees("link", "reconnecting")
	d.start()
	d.send(api.DefaultSpace, `{"op":"node","id":"3","pin":[0,0]}`)
	b.sees("legend", "pinned")
	d.send(api.DefaultSpace, `{"op":"drop"}`)
	b.sees("empty", "no nodes")
}

func TestASavedPageNeedsNeitherDaemonNorWebGL(t *testing.T) {
	file := filepath.Join(t.TempDir(), "map.html")
	events := append(mesh(0, 100), edge("evil", 25), hostileNode("evil"))
	run(t, strings.Join(events, "\n"), "embed", "-", "--dim", "3", "--color", "degree", "-o", file).expect(t, 0)
	b := browse(t, "file://"+filepath.ToSlash(file), false)
	b.sees("status", "101")
	before := b.settled("points appear", somePoints)
	b.do(chromedp.KeyEvent(kb.ArrowLeft), chromedp.KeyEvent(kb.ArrowLeft))
	b.settled("the map turns", func(now map[image.Point]bool) bool { return somePoints(now) && overlap(before, now) < 0.5 })
	b.inspect()
}
