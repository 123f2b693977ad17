package e2e

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// atOnce ends flights and glides within a frame.
var atOnce = preferring("prefers-reduced-motion", "reduce")

// rests waits until the map has some nodes, and is drawn at rest.
func (b *browser) rests(nodes int) {
	b.t.Helper()
	eventually(b.t, "the map rests", func() bool {
		return evaluate[bool](b, fmt.Sprintf(`(ready => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(ready)))))(
			scene.model.size >= %d && scene.camera.fitted > 0 && !scene.camera.goal && scene.model.moving.from === scene.model.moving.to)`, nodes))
	})
}

// drawnNodes returns the pixel of each node, by id.
func (b *browser) drawnNodes() map[string]spot {
	return evaluate[map[string]spot](b, `Object.fromEntries(scene.model.ids.map((id, slot) =>
		(([x, y], box) => [id, {X: box.left + x, Y: box.top + y}])(scene.camera.pixel(scene.model, slot), scene.canvas.getBoundingClientRect())))`)
}

// rectangle is a part of the window.
type rectangle struct{ Left, Top, Right, Bottom float64 }

func (r rectangle) middle() spot { return spot{(r.Left + r.Right) / 2, (r.Top + r.Bottom) / 2} }

// away returns how far a pixel lies outside.
func (r rectangle) away(p spot) float64 {
	return math.Hypot(max(r.Left-p.X, 0, p.X-r.Right), max(r.Top-p.Y, 0, p.Y-r.Bottom))
}

func (r rectangle) meets(s rectangle) bool {
	return r.Left < s.Right && s.Left < r.Right && r.Top < s.Bottom && s.Top < r.Bottom
}

func (b *browser) rectangleOf(id string) rectangle {
	return evaluate[rectangle](b, fmt.Sprintf(`(r => ({Left: r.left, Top: r.top, Right: r.right, Bottom: r.bottom}))(document.getElementById(%q).getBoundingClientRect())`, id))
}

// pinch moves two fingers from one distance to another, on either side of a pixel.
func (b *browser) pinch(at spot, from, to float64) {
	fingers := func(reach float64) []*input.TouchPoint {
		return []*input.TouchPoint{{ID: new(1.0), X: at.X - reach, Y: at.Y}, {ID: new(2.0), X: at.X + reach, Y: at.Y}}
	}
	b.do(command(input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchStart, TouchPoints: fingers(from)}),
		command(input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchMove, TouchPoints: fingers(to)}),
		command(input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}}))
}

func pinned(id any, x, y float64) string {
	return fmt.Sprintf(`{"op":"node","id":"%v","pin":[%v,%v]}`, id, x, y)
}

// lattice pins side by side nodes, a unit apart.
func lattice(side int) (events []string) {
	for i := range side * side {
		events = append(events, pinned(i, float64(i%side), float64(i/side)))
	}
	return events
}

// inTriangle goes by the side of each edge on which a pixel lies.
func inTriangle(p spot, corners [3]spot) bool {
	left := 0
	for k, from := range corners {
		to := corners[(k+1)%3]
		if (to.X-from.X)*(p.Y-from.Y) > (to.Y-from.Y)*(p.X-from.X) {
			left++
		}
	}
	return left == 0 || left == 3
}

func TestALassoAndABoxTakeTheNodesWithin(t *testing.T) {
	d := serve(t, manual(t))
	d.send(api.DefaultSpace, lattice(20)...)
	for name, screen := range map[string]device{"mouse": onScreen(1000, 800), "touch": onPhone} {
		t.Run(name, func(t *testing.T) {
			b := browse(t, d.HTTP, false, screen, atOnce)
			b.rests(400)
			evaluate[bool](b, `Boolean(scene.onRegion = (slots) => { window.taken = Array.from(slots, (slot) => scene.model.ids[slot]) })`)
			nodes, middle := b.drawnNodes(), b.rectangleOf("map").middle()
			near := func(dx, dy float64) spot { return spot{math.Round(middle.X) + dx, math.Round(middle.Y) + dy} }
			takes := func(tool string, inside func(spot) bool, path ...spot) {
				b.tap(b.rectangleOf(tool).middle())
				eventually(t, "the tool is chosen", func() bool { return b.holds(`document.getElementById("` + tool + `").ariaPressed === "true"`) })
				b.drag(path...)
				var want []string
				for id, at := range nodes {
					if inside(at) {
						want = append(want, id)
					}
				}
				got := evaluate[[]string](b, `window.taken ?? []`)
				slices.Sort(got)
				slices.Sort(want)
				if len(want) < 10 || !slices.Equal(got, want) {
					t.Errorf("%s took %v, want %v", tool, got, want)
				}
			}
			corners := [3]spot{near(-120, -71), near(131, -40), near(-13, 117)}
			takes("tool-lasso", func(p spot) bool { return inTriangle(p, corners) }, corners[:]...)
			from, to := near(101, 83), near(-57, -39)
			takes("tool-box", func(p spot) bool { return rectangle{to.X, to.Y, from.X, from.Y}.away(p) == 0 }, from, near(-140, 0), to)
			if b.whereIs("0") != nodes["0"] {
				t.Error("selecting moved the map")
			}
			if b.touch {
				b.pinch(middle, 40, 80)
				b.rests(400)
				before, after := nodes["19"].X-nodes["0"].X, b.whereIs("19").X-b.whereIs("0").X
				if math.Abs(after/before-2) > 0.1 {
					t.Errorf("two fingers, with a tool chosen, took a width from %v to %v", before, after)
				}
			}
		})
	}
}

func TestAClickPrefersTheHighlightedDot(t *testing.T) {
	d := serve(t, manual(t))
	d.send(api.DefaultSpace, append(lattice(10), pinned("needle", 4.06, 4))...)
	b := browse(t, d.HTTP, false, atOnce)
	b.rests(101)
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), "needle"))
	b.sees("found", "1")
	b.rests(101)
	b.tap(b.whereIs("44")) // which the needle's dot covers
	b.sees("selected", "needle")
}

func TestAnArrowKeyOnAnEmptyMapLeavesTheCameraFollowing(t *testing.T) {
	d := serve(t, manual(t))
	b := browse(t, d.HTTP, false, atOnce)
	b.sees("empty", "embedd load")
	b.do(chromedp.KeyEvent(kb.ArrowLeft), chromedp.KeyEvent("+"))
	d.send(api.DefaultSpace, lattice(2)...)
	b.rests(4)
	d.send(api.DefaultSpace, pinned("far", 50, 50))
	b.rests(5)
	for id, at := range b.drawnNodes() {
		if b.rectangleOf("map").away(at) > 0 {
			t.Errorf("node %s is off the screen", id)
		}
	}
}

func TestTheCameraFitsTheBulkAndFindsItsWayBack(t *testing.T) {
	d := serve(t, manual(t))
	d.send(api.DefaultSpace, append(lattice(10), pinned("stray", 5000, 3), pinned("waif", -20, -9000))...)
	b := browse(t, d.HTTP, false, atOnce)
	b.rests(102)
	canvas, first, last := b.rectangleOf("map"), b.whereIs("0"), b.whereIs("99")
	if canvas.away(first)+canvas.away(last) > 0 || last.X-first.X < 0.7*(canvas.Right-canvas.Left) {
		t.Errorf("the lattice reaches from %v to %v in %v", first, last, canvas)
	}

	b.drag(canvas.middle(), spot{canvas.middle().X + 70, canvas.middle().Y - 40})
	b.do(chromedp.KeyEvent("+"))
	view, before := evaluate[string](b, `scene.camera.describe()`), b.whereIs("0")
	evaluate[bool](b, `Boolean(scene.camera.inset = {right: 300, bottom: 200}, scene.camera.frame(scene.model, [11, 12, 31]))`)
	b.rests(102)
	canvas.Right -= 300
	canvas.Bottom -= 200
	if low, high := b.whereIs("11"), b.whereIs("31"); canvas.away(low)+canvas.away(high) > 0 || low.Y-high.Y < 300 {
		t.Errorf("the framed nodes reach from %v to %v in %v", low, high, canvas)
	}
	evaluate[bool](b, `Boolean(scene.camera.restore(`+strconv.Quote(view)+`))`)
	if after := b.whereIs("0"); math.Hypot(after.X-before.X, after.Y-before.Y) > 0.5 {
		t.Errorf("%q brought a node from %v to %v", view, before, after)
	}
	for _, broken := range []string{"1_2_3", "0_0_0_0", "0_0_0_-1", "x_0_0_1", "1e999_0_0_1"} {
		if !evaluate[bool](b, `(scene.camera.restore("`+broken+`"), scene.camera.following)`) {
			t.Errorf("%q was taken for a view", broken)
		}
	}
}

func TestDeeperPilesOfPointsAreDarker(t *testing.T) {
	d := serve(t, manual(t))
	events, depths := []string{pinned("left", -1, -1), pinned("right", 3, 1)}, []int{30, 180, 1000}
	for pile, depth := range depths {
		for k := range depth {
			events = append(events, pinned(fmt.Sprint(pile, "-", k), float64(pile), 0))
		}
	}
	d.send(api.DefaultSpace, events...)
	for _, webGL := range []bool{true, false} {
		b := browse(t, d.HTTP, webGL, atOnce, preferring("prefers-color-scheme", "light"))
		b.rests(len(events))
		picture := must(png.Decode(bytes.NewReader(must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot())))))
		lighter := uint32(3 * 0xffff)
		for pile, depth := range depths {
			at := b.whereIs(fmt.Sprint(pile, "-0"))
			red, green, blue, _ := picture.At(int(at.X), int(at.Y)).RGBA()
			if red+green+blue > lighter-lighter/10 {
				t.Errorf("with WebGL %v, %d points have the brightness %d, and fewer have %d", webGL, depth, red+green+blue, lighter)
			}
			lighter = red + green + blue
		}
	}
}

func TestEmulatedWebGLHandsALargeMapOverAndTakesASmallOneBack(t *testing.T) {
	d := serve(t, manual(t))
	for part := range slices.Chunk(lattice(225), 10_000) {
		d.send(api.DefaultSpace, part...)
	}
	b := browse(t, d.HTTP, true, atOnce)
	b.rests(225 * 225)
	large := len(b.colored())
	if large < 10_000 || !b.holds(`document.getElementById("plain-points")`) {
		t.Errorf("the large map has %d coloured pixels, or is drawn with WebGL", large)
	}
	d.send(api.DefaultSpace, append([]string{`{"op":"drop"}`}, lattice(5)...)...)
	eventually(t, "only the small map is drawn, with WebGL", func() bool {
		pixels := b.colored()
		return somePoints(pixels) && len(pixels) < large/4 && !b.holds(`document.getElementById("plain-points")`)
	})
}
