package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/api"
)

// answer types a text into a field, and presses Enter.
func (r reader) answer(id, text string) {
	r.t.Helper()
	r.press("#"+id, "")
	r.enter(id, text)
	r.do(chromedp.KeyEvent(kb.Enter))
}

// rename gives the selected cluster a name.
func (r reader) rename(name string) {
	r.t.Helper()
	r.press("#rename", "")
	r.answer("cluster-name", name)
}

// watch notes every text that an element has from now on, and returns a function that gives those.
func (r reader) watch(id string) func() []string {
	r.t.Helper()
	evaluate[bool](r.browser, fmt.Sprintf(`((e, seen) => !new MutationObserver(() => seen.push(e.textContent)).observe(e, {childList: true}))(
		document.getElementById(%q), window["seen " + %[1]q] = [])`, id))
	return func() []string { return evaluate[[]string](r.browser, fmt.Sprintf(`window["seen " + %q]`, id)) }
}

func TestPlayGoesOnPastAVersionThatIsNoLongerKept(t *testing.T) {
	d := serve(t, config(t, "defaults: {keep: 2, resolve: {auto: false}}"))
	grow := func(version int) { d.solve(d.send(api.DefaultSpace, mesh(20*version-20, 20*version)...)) }
	grow(1)
	grow(2)
	g := gatewayTo(t, d)
	r := readMap(t, g.URL+"#node=0&color=degree", 40)
	r.until(`document.getElementById("slider").max === "2"`)
	notices, versions := r.watch("notice"), r.watch("banner-version")

	g.hold("positions?version=1")
	r.pressOn("#play")
	r.reads("showing", "loading…")
	grow(3)
	g.mend()
	eventually(t, "play has come to the last version", func() bool { return slices.Contains(versions(), "Version 3") })
	r.reads("showing", "live map")
	if got := versions(); !slices.Equal(got, []string{"Version 2", "Version 3"}) {
		t.Errorf("play has shown %q", got)
	}

	t.Log("so does the slider")
	g.hold("positions?version=2")
	r.enter("slider", "0")
	grow(4)
	g.mend()
	r.reads("showing", "version 3")

	t.Log("the version on the screen goes before the page hears of it")
	g.hold("/snapshots")
	grow(5)
	r.goTo("version=3&node=1&color=distortion")
	r.reads("selected", "1")
	r.lacks("nearest-section")
	g.mend()
	r.sees("banner", "no longer kept")
	if got := notices(); len(got) > 0 {
		t.Errorf("the page has complained: %q", got)
	}
}

func TestAVersionStaysWholeWhileItsNodesExpire(t *testing.T) {
	d := serve(t, config(t, "defaults: {keep: 1, window: 1h, resolve: {auto: false}}"))
	d.solve(d.send(api.DefaultSpace, titledHubs(0, "moss", "fern")...))
	g := gatewayTo(t, d)
	r := readMap(t, g.URL+"#version=1&node=moss1", 18)
	r.sees("banner", "18 nodes")
	has := func(live, drawn int) {
		t.Helper()
		r.until(fmt.Sprintf(`[scene.model.live, scene.model.layout].map((layout) => layout.states.filter(Boolean).length).join() === "%d,%d"`, live, drawn))
	}

	g.hold("/departed")
	d.send(api.DefaultSpace, edge("x", "y", at(9000)))
	has(2, 18)
	g.mend()
	d.send(api.DefaultSpace, deleteNode("fern2"))
	has(2, 17)
	r.sees("banner", "18 nodes (1 since deleted)")
	r.until(`!scene.model.ids.includes("fern2") && scene.model.slot("fern2") < 0`)

	t.Log("others take the slots, and the version is no longer kept")
	d.solve(d.send(api.DefaultSpace, edge("y", "z")))
	d.send(api.DefaultSpace, titledHubs(9000, "oak")...)
	r.sees("banner", "no longer kept")
	has(12, 17)
	r.sees("facts", "On moss")
	r.pressOn("#live")
	has(12, 12)
	r.until(`!scene.model.ids.some((id) => /moss|fern/.test(id)) && scene.model.slot("oak1") >= 0`)
}

func TestOnlyAClusterOfTheLiveMapCanBeRenamed(t *testing.T) {
	d := serve(t, config(t, "defaults: {window: 1h, resolve: {auto: false}}"))
	linked := func(second int, topics ...string) []string {
		return append([]string{edge(topics[0]+"0", topics[0]+"1", at(second))}, cliques(10, topics...)...)
	}
	d.solve(d.send(api.DefaultSpace, linked(0, "jazz", "chess", "fonts")...))
	d.send(api.DefaultSpace, linked(3000, "jazz", "fonts")...)
	r := readMap(t, d.HTTP+"#version=1", 30)
	r.reads("showing", "version 1")
	r.press("#cluster-list .line", "chess")
	r.press("#rename", "")

	d.solve(d.send(api.DefaultSpace, linked(6000, "jazz", "fonts")...))
	r.lacks("renaming")
	r.lacks("rename")
	r.sees("selected-count", "10 selected")
	r.until(`scene.model.live.states.filter(Boolean).length === 20 && scene.model.layout.states.filter(Boolean).length === 30`)

	r.press("#cluster-list .line", "jazz")
	r.rename("bebop")
	r.reads("selection-notice", "Renamed in the live map.")
	r.pressOn("#live")
	r.sees("cluster-list", "bebop")
}

func TestANoticeEndsWithItsCause(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, cliques(10, "jazz", "chess")...))
	g := gatewayTo(t, d)
	r := readMap(t, g.URL, 20)
	r.press("#cluster-list .line", "jazz")
	r.until(`!document.getElementById("slider").disabled`)

	g.refuse("/")
	r.reads("link", "reconnecting…")
	r.rename("bebop")
	r.sees("selection-notice", "Not saved yet: too much at once")
	g.mend()
	r.sees("cluster-list", "bebop")
	r.lacks("renaming")
	r.until(`document.getElementById("selection-notice").textContent === ""`)

	direct := readMap(t, d.HTTP, 20)
	direct.until(`!document.getElementById("slider").disabled`)
	d.args = append(d.args, "--http", strings.TrimPrefix(d.HTTP, "http://"))
	d.Kill()
	direct.sees("notice", "the daemon does not answer")
	direct.pressOn("#older")
	direct.reads("showing", "loading…")
	d.start()
	direct.reads("showing", "version 1")
	direct.reads("link", "history")
	direct.lacks("notice")

	g.refuse("/positions")
	r.pressOn("#older")
	r.sees("notice", "Version 1 is not loaded yet: too much at once")
	r.pressOn("#live")
	r.lacks("notice")
	g.mend()

	r.goTo("version=99&node=late")
	r.sees("notice", "Version 99 is not kept")
	r.sees("detail", "no such node")
	d.send(api.DefaultSpace, edge("late", "jazz0"))
	r.reads("linked-title", "1 edge")
	r.do(chromedp.KeyEvent("f"))
	r.lacks("notice")
}

func TestRenamingAsksForATokenAndTheMapStaysReadable(t *testing.T) {
	const tokens = `
defaults: {resolve: {auto: false}}
tokens: {read: secret-r, admin: secret-a}
access:
  - {name: ours, token: secret-ours, right: write, spaces: [default]}
  - {name: theirs, token: secret-theirs, right: write, spaces: [other]}`
	d := servePrivately(t, tokens)
	d.send("other", edge("x", "y"))
	d.solve(d.send(api.DefaultSpace, cliques(10, "jazz", "chess")...))
	r := reader{browse(t, d.HTTP, false, atOnce)}
	r.sees("token-state", "needs a token")
	r.lacks("cancel-token")
	r.answer("token", "secret-r")
	r.reads("link", "live")
	states := r.watch("link")
	r.press("#cluster-list .line", "jazz")
	r.press("#rename", "")
	r.press("#cancel-name", "")
	r.lacks("renaming")

	for _, cancel := range []func(){func() { r.press("#cancel-token", "") }, func() { r.do(chromedp.KeyEvent(kb.Escape)) }} {
		r.rename("swing")
		r.sees("token-state", "a token that may write")
		r.answer("token", "mistyped")
		r.sees("token-state", "does not accept")
		cancel()
		r.lacks("unlock")
		r.lacks("renaming")
		r.sees("picks", "jazz")
	}

	r.rename("bebop")
	r.sees("token-state", "a token that may write")
	onScreen(320, 800)(r.browser)
	r.until(`document.getElementById("cancel-token").getBoundingClientRect().right < document.getElementById("unlock").getBoundingClientRect().right`)
	onScreen(1000, 800)(r.browser)
	for token, why := range map[string]string{"secret-r": "yours has read rights", "secret-theirs": "does not cover"} {
		r.answer("token", token)
		r.sees("token-state", why)
	}
	r.answer("token", "secret-ours")
	r.sees("cluster-list", "bebop")
	r.lacks("unlock")
	r.lacks("renaming")
	if got := states(); len(got) > 0 || !r.holds(`document.getElementById("selection-notice").textContent === ""`) {
		t.Errorf("a notice is left, or the map has been %q", got)
	}

	t.Log("the tab keeps both tokens")
	r.rename("cool")
	r.sees("cluster-list", "cool")
	r.chooseSpace("other")
	r.sees("status", "2 nodes")
}

func TestAnEmptySpaceLeadsToThoseThatTheTokenCovers(t *testing.T) {
	d := servePrivately(t, "tokens: {admin: secret-a}\naccess: [{name: team, token: secret-t, right: read, spaces: ['team-*']}]")
	d.send("payroll", edge("x", "y"))
	d.send("team-idle", configure(`"dim":3`))
	d.send("team-shop", edge("x", "y"), edge("y", "z"))
	r := reader{browse(t, d.HTTP+"#space=team-idle", false, atOnce)}
	r.answer("token", "secret-t")
	r.sees("nothing", "no nodes yet")
	r.lists("#other-spaces li", "team-shop 3 nodes")
	if r.holds(`document.body.textContent.includes("payroll")`) {
		t.Error("the page names a space that the token does not cover")
	}
	r.press("#other-spaces a", "")
	r.sees("status", "3 nodes")
	r.lacks("empty")
	for _, space := range []string{"payroll", "nowhere"} {
		r.goTo("space=" + space)
		r.reads("nothing", "The space “"+space+"” has no nodes, or your token does not cover it")
	}
}

func TestNovelNodesLeaveRoomForTheChangesOfClusters(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, cliques(10, "jazz", "chess", "fonts")...))
	r := readMap(t, d.HTTP, 30)
	d.send(api.DefaultSpace, append(cliques(20, "golf"), edge("golf0", "fonts0"))...)
	r.until(`document.querySelectorAll("#news .newcomer").length === 3`)
	d.solve(d.send(api.DefaultSpace, cliques(10, "tea", "moss", "kites")...))
	d.send(api.DefaultSpace, append(cliques(20, "opera"), edge("opera0", "jazz0"))...)
	r.lists("#news .badge", "novel", "born", "born", "born", "born")
	r.until(`(news => news.scrollHeight <= news.clientHeight)(document.getElementById("news"))`)
}

func TestASavedPageDrawsEdgesAsItWasTold(t *testing.T) {
	for _, c := range []struct {
		flag  string
		nodes int // 80 that are all linked have more edges than are drawn by default
		drawn bool
	}{{"--edges=false", 10, false}, {"--edges", 80, true}, {"--dim=2", 10, true}} {
		file := filepath.Join(t.TempDir(), "map.html")
		run(t, strings.Join(cliques(c.nodes, "jazz"), "\n"), "embed", "-", c.flag, "-o", file).expect(t, 0)
		r := readMap(t, "file://"+filepath.ToSlash(file)+"#node=jazz0", c.nodes)
		r.reads("linked-title", fmt.Sprint(c.nodes-1, " edges"))
		r.until(fmt.Sprintf(`document.getElementById("edges").checked === %t && scene.model.edges.length > 0 === %[1]t`, c.drawn))
		if !c.drawn {
			r.press("#edges", "")
			r.until(`scene.model.edges.length > 0`)
		}
	}
}

// servePrivately starts a daemon whose config has the admin token secret-a.
func servePrivately(t *testing.T, yaml string) *deployment {
	d := &deployment{t: t, data: t.TempDir(), args: []string{config(t, yaml)}, options: []nats.Option{nats.Token("secret-a")}}
	d.start()
	return d
}
