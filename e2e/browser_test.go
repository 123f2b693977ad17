package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// browser is a tab of headless Chromium. A script error in it fails the test.
type browser struct {
	ctx context.Context //nolint:containedctx // it is chromedp's handle on the tab
	t   *testing.T
}

func browse(t *testing.T, url string, webGL bool) *browser {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program(t, "chromium", "chromium-browser", "google-chrome")), chromedp.WindowSize(1000, 800),
		chromedp.UserDataDir(must(os.MkdirTemp(filepath.Dir(binary), "browser-"))), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("enable-unsafe-swiftshader", webGL), chromedp.Flag("disable-3d-apis", !webGL),
	}
	for _, flag := range strings.Fields("headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync") {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, end := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx, chromedp.WithErrorf(func(string, ...any) {}))
	var listener sync.WaitGroup
	thrown := chromedp.Events(ctx, runtime.ExceptionThrown)
	listener.Go(func() {
		for fault, err := range thrown {
			if err == nil {
				t.Errorf("the page threw: %s", must(json.Marshal(fault)))
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		quit()
		end()
		listener.Wait()
	})
	b := &browser{ctx, t}
	b.do(chromedp.Navigate(url))
	return b
}

func (b *browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, actions...))
}

func (b *browser) holds(expression string) bool {
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")")))
}

// sees waits until an element is visible with some text.
func (b *browser) sees(id, text string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("%s shows %q", id, text), func() bool {
		return b.holds(fmt.Sprintf(`(e => e.checkVisibility() && e.innerText.includes(%q))(document.getElementById(%q))`, text, id))
	})
}

const panelWidth = 300

// colored returns the pixels of the map that are not grey.
func (b *browser) colored() map[image.Point]bool {
	b.t.Helper()
	shot := must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))
	img, pixels := must(png.Decode(bytes.NewReader(shot))), map[image.Point]bool{}
	for y := range img.Bounds().Dy() {
		for x := panelWidth + 5; x < img.Bounds().Dx(); x++ {
			if r, g, b, _ := img.At(x, y).RGBA(); max(r, g, b)-min(r, g, b) > 0x6000 {
				pixels[image.Pt(x, y)] = true
			}
		}
	}
	return pixels
}

// overlap returns the share of the larger set that is in both.
func overlap(a, b map[image.Point]bool) (share float64) {
	for p := range a {
		if b[p] {
			share += 1 / float64(max(len(a), len(b)))
		}
	}
	return share
}

// settled waits until the points stand still where they are as wanted.
func (b *browser) settled(what string, wanted func(map[image.Point]bool) bool) (now map[image.Point]bool) {
	b.t.Helper()
	eventually(b.t, what, func() bool {
		before := now
		time.Sleep(250 * time.Millisecond)
		now = b.colored()
		return overlap(before, now) > 0.999 && wanted(now)
	})
	return now
}

func somePoints(pixels map[image.Point]bool) bool { return len(pixels) > 500 }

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
	height := must(chromedp.Run(b.ctx, chromedp.Evaluate[float64]("innerHeight")))
	eventually(b.t, "the tip shows the node", func() bool {
		b.do(chromedp.MouseEvent(chromedp.MouseMoved, panelWidth+(1000-panelWidth)/2, height/2))
		return b.holds(`document.getElementById("tip").checkVisibility() && document.getElementById("tip").innerText.includes("<b><img")`)
	})
	if b.holds(`window.hacked || document.querySelector("img, b")`) {
		b.t.Error("an attribute became markup")
	}
	b.do(chromedp.KeyEvent(kb.Escape), chromedp.MouseEvent(chromedp.MouseMoved, 1, 1), chromedp.KeyEvent("f"))
}

func TestThePageFollowsALiveMap(t *testing.T) {
	d := serve(t, manual(t))
	b := browse(t, d.HTTP, true)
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
