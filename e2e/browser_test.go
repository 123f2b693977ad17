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

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	cdpage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// chromium is the one headless browser of all tests. The first that needs it starts it.
var chromium struct {
	once sync.Once
	ctx  context.Context //nolint:containedctx // it is chromedp's handle on the browser
	err  error
	quit func()
}

func startChromium(path string) {
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.WindowSize(1000, 800), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.UserDataDir(must(os.MkdirTemp(filepath.Dir(binary), "browser-"))), chromedp.WSURLReadTimeout(time.Minute),
	}
	const flags = "headless disable-gpu enable-unsafe-swiftshader disable-quic no-first-run disable-background-networking disable-component-update disable-sync " +
		"disable-renderer-backgrounding" // or a hidden tab gets no processor on a busy machine
	for flag := range strings.FieldsSeq(flags) {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, quit := chromedp.NewExecAllocator(context.Background(), options...)
	chromium.ctx, _ = chromedp.NewContext(ctx, chromedp.WithErrorf(func(string, ...any) {}))
	chromium.quit, chromium.err = quit, chromedp.Do(chromium.ctx)
}

// browser is a tab. A script error in it fails the test.
type browser struct {
	ctx   context.Context //nolint:containedctx // it is chromedp's handle on the tab
	t     *testing.T
	touch bool
	// firefox, if set, takes the place of ctx. It serves evaluate, holds and drag, and all that builds on these.
	firefox *firefox
}

// A device sets a tab up before it loads its page.
type device func(*browser)

// onPhone has a narrow screen, and fingers for tap and drag.
func onPhone(b *browser) {
	b.touch = true
	b.do(chromedp.EmulateViewport(390, 844, chromedp.EmulateMobile, chromedp.EmulateTouch))
}

func onScreen(width, height int64) device {
	return func(b *browser) { b.do(chromedp.EmulateViewport(width, height)) }
}

// preferring sets a media feature, such as prefers-color-scheme.
func preferring(feature, value string) device {
	return func(b *browser) {
		b.do(command(emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: feature, Value: value}}}))
	}
}

func withoutWebGL(b *browser) {
	const script = `{
		const given = HTMLCanvasElement.prototype.getContext;
		HTMLCanvasElement.prototype.getContext = function (kind, ...more) { return kind === "2d" ? given.call(this, kind, ...more) : null };
	}`
	b.do(command(cdpage.AddScriptToEvaluateOnNewDocument, cdpage.AddScriptToEvaluateOnNewDocumentParams{Source: script}))
}

// command is the action that sends one of the DevTools protocol.
func command[P, R any](c cdp.Command[P, R], params P) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, t *chromedp.Target) error {
		_, err := cdp.Call(ctx, t, c, params)
		return err
	})
}

// browse opens a page of 1000 by 800 pixels, which shares neither storage nor connections with other tests.
func browse(t *testing.T, url string, webGL bool, devices ...device) *browser {
	t.Helper()
	path := program(t, "chromium", "chromium-browser", "google-chrome")
	chromium.once.Do(func() { startChromium(path) })
	check(t, chromium.err)
	b := openTab(chromium.ctx, t, chromedp.WithNewBrowserContext())
	if !webGL {
		withoutWebGL(b)
	}
	for _, setUp := range devices {
		setUp(b)
	}
	kept := filepath.Join(t.ArtifactDir(), "page.png") // go test -artifacts keeps it
	t.Cleanup(func() {
		if t.Failed() {
			b.screenshot(kept)
		}
	})
	b.do(chromedp.Navigate(url))
	return b
}

// openTab opens an empty one. Within another tab's context, it shares that one's connections.
func openTab(within context.Context, t *testing.T, options ...chromedp.ContextOption) *browser {
	t.Helper()
	ctx, end := context.WithTimeout(within, 3*time.Minute)
	ctx, closeTab := chromedp.NewContext(ctx, options...)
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
		end()
		listener.Wait()
	})
	b := &browser{ctx: ctx, t: t}
	onScreen(1000, 800)(b)
	return b
}

func (b *browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, actions...))
}

func (b *browser) holds(expression string) bool {
	if b.firefox != nil {
		return decode[bool](b.firefox.evaluate("Boolean(" + expression + ")"))
	}
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")")))
}

// sees waits until an element is visible with some text.
func (b *browser) sees(id, text string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("%s shows %q", id, text), func() bool {
		return b.holds(fmt.Sprintf(`(e => e.checkVisibility() && e.innerText.includes(%q))(document.getElementById(%q))`, text, id))
	})
}

// evaluate returns the value of an expression, in which scene is the page's.
func evaluate[T any](b *browser, expression string) T {
	b.t.Helper()
	script := `import(document.getElementById("saved") ? "main.js" : "./page/main.js").then(({scene}) => (` + expression + `))`
	if b.firefox != nil {
		return decode[T](b.firefox.evaluate(script))
	}
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	check(b.t, err)
	return value
}

// spot is a pixel of the window.
type spot struct{ X, Y float64 }

// whereIs returns where a node is drawn now.
func (b *browser) whereIs(id string) spot {
	b.t.Helper()
	return evaluate[spot](b, fmt.Sprintf(`(([x, y], box) => ({X: box.left + x, Y: box.top + y}))(
		scene.camera.pixel(scene.model, scene.model.slot(%q)), scene.canvas.getBoundingClientRect())`, id))
}

// tap clicks, or on a phone touches, a pixel.
func (b *browser) tap(at spot) {
	b.t.Helper()
	b.drag(at)
}

// drag presses at the first pixel, moves through the others, and lets go.
func (b *browser) drag(path ...spot) {
	b.t.Helper()
	if b.firefox != nil {
		b.firefox.drag(path)
		return
	}
	if b.touch {
		kind := input.DispatchTouchEventTypeTouchStart
		for _, at := range path {
			b.do(command(input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: []*input.TouchPoint{{X: at.X, Y: at.Y}}}))
			kind = input.DispatchTouchEventTypeTouchMove
		}
		b.do(command(input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}}))
		return
	}
	first, last := path[0], path[len(path)-1]
	b.do(chromedp.MouseEvent(chromedp.MousePressed, first.X, first.Y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
	for _, at := range path[1:] {
		b.do(chromedp.MouseEvent(chromedp.MouseMoved, at.X, at.Y, chromedp.ButtonLeft))
	}
	b.do(chromedp.MouseEvent(chromedp.MouseReleased, last.X, last.Y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

// screenshot saves the window as a PNG file.
func (b *browser) screenshot(path string) {
	b.t.Helper()
	shot, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
	check(b.t, err)
	check(b.t, os.WriteFile(path, shot, 0o600))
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
