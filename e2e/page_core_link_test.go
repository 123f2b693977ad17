package e2e

import (
	"cmp"
	"fmt"
	"io"
	"log"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
)

// gateway stands between a page and a daemon. It can refuse or hold up the requests whose URL has some text.
type gateway struct {
	*httptest.Server

	mu      sync.Mutex
	daemon  *url.URL
	text    string
	holding chan struct{} // nil refuses
}

func gatewayTo(t *testing.T, d *deployment) *gateway {
	r := &gateway{}
	r.leadTo(d)
	r.Server = httptest.NewServer(r)
	t.Cleanup(r.Close)
	return r
}

func (r *gateway) leadTo(d *deployment) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.daemon = must(url.Parse(d.HTTP))
}

func (r *gateway) refuse(text string) { r.hinder(text, nil) }
func (r *gateway) hold(text string)   { r.hinder(text, make(chan struct{})) }
func (r *gateway) mend()              { r.hinder("", nil) }

func (r *gateway) hinder(text string, holding chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.holding != nil {
		close(r.holding)
	}
	r.text, r.holding = text, holding
}

func (r *gateway) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	hindered := r.text != "" && strings.Contains(request.URL.String(), r.text)
	holding, proxy := r.holding, httputil.NewSingleHostReverseProxy(r.daemon)
	r.mu.Unlock()
	if hindered && holding == nil {
		http.Error(w, `{"error":{"code":"overloaded","message":"too much at once"}}`, http.StatusServiceUnavailable)
		return
	}
	if hindered {
		select {
		case <-holding:
		case <-request.Context().Done():
		}
	}
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	proxy.ServeHTTP(w, request)
}

func TestThePageSaysWhatItCouldNotGet(t *testing.T) {
	d := serve(t, manual(t))
	d.send("other", edge("x", "y"))
	d.solve(d.send(api.DefaultSpace, mesh(0, 100)...))
	r := gatewayTo(t, d)
	b := browse(t, r.URL+"#node=0", false, atOnce)
	b.reads("linked-title", "2 edges")

	r.hold("edges?id=")
	b.goTo("node=44")
	b.reads("linked-state", "Loading…")
	b.reads("linked-title", "Edges")
	if b.holds(`document.querySelector("#linked li")`) {
		t.Error("the card has the edges of the node before")
	}
	r.refuse("edges?id=")
	b.reads("linked-title", "4 edges")
	b.goTo("node=5")
	b.sees("linked-state", "too much at once")
	b.reads("linked-title", "Edges")

	r.refuse("/changes")
	b.reads("link", "not updating")
	b.sees("notice", "too much at once")
	d.send(api.DefaultSpace, edge(5, "late"), `{"op":"delete_node","id":"99"}`)
	r.mend()
	b.reads("link", "live")
	b.reads("linked-title", "4 edges")
	b.until(`scene.model.slot("late") >= 0 && scene.model.slot("99") < 0`)

	d.Kill()
	b.reads("link", "reconnecting…")
	b.chooseSpace("other")
	b.sees("notice", "“other” cannot be shown")
	if evaluate[bool](b, `scene.model.size > 0 || document.getElementById("counts").textContent !== ""`) {
		t.Error("the old map is shown under the new name")
	}
}

func TestThePageMirrorsChangesExactly(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, mesh(0, 100)...))
	b := browse(t, d.HTTP, false, atOnce)
	b.rests(100)
	type mirrored struct {
		Attrs   string
		At      [2]float32
		Cluster int
		Novelty float32
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 4 {
		var after api.Request
		for range 30 {
			a, z := random.IntN(150), 150+random.IntN(20)
			events := []string{edge(a, z), nodeWith(a, fmt.Sprint(`"k":`, z)), fmt.Sprintf(`{"op":"delete_node","id":"%d"}`, a)}
			after = d.send(api.DefaultSpace, events[random.IntN(len(events))])
		}
		if round == 2 {
			d.solve(after)
		}
		want := map[string]mirrored{}
		for _, n := range d.nodes(after) {
			want[n.ID] = mirrored{string(n.Attrs), [2]float32(n.Coords), n.Cluster, float32(*cmp.Or(n.Novelty, new(-1.0)))}
		}
		eventually(t, "the page has what the daemon has", func() bool {
			return maps.Equal(want, evaluate[map[string]mirrored](b, `(({ids, attrs, layout}) => Object.fromEntries(ids.map((id, k) => [id, {
				Attrs: attrs[k] || "{}", At: [...layout.coords.subarray(3 * k, 3 * k + 2)], Cluster: scene.model.clusterOf(k),
				Novelty: Number.isNaN(layout.novelty[k]) ? -1 : layout.novelty[k],
			}]).filter(([id]) => id)))(scene.model)`))
		})
	}
}

func TestManyTabsAllStayCurrent(t *testing.T) {
	d := serve(t, manual(t))
	d.send(api.DefaultSpace, edge("a", "b"))
	tabs := []*browser{browse(t, d.HTTP, false, atOnce)}
	for k := range 6 { // some are behind others in their window
		tab := openTab(tabs[0].ctx, t, chromedp.WithNewWindow(k < 3))
		withoutWebGL(tab)
		tab.do(chromedp.Navigate(d.HTTP))
		tab.until(`scene.model.size === 2`)
		tabs = append(tabs, tab)
	}
	d.send(api.DefaultSpace, edge("b", "c"))
	for _, tab := range tabs {
		tab.until(`scene.model.slot("c") >= 0`)
		tab.reads("link", "live")
	}
}

func TestThePageAnswersATokenAndItsCommandsWork(t *testing.T) {
	d := guarded(t)
	b := browse(t, d.HTTP+"#space=team", false, atOnce)
	enter := func(token string) {
		b.until(`document.getElementById("token").checkVisibility()`)
		evaluate[string](b, fmt.Sprintf(`document.getElementById("token").value = %q`, token))
		b.pressOn("#token")
		b.do(chromedp.KeyEvent(kb.Enter))
	}
	b.sees("token-state", "needs a token")
	enter("wrong")
	b.sees("token-state", "does not accept")
	enter("“secret-r”")
	b.sees("token-state", "the character “")
	b.do(chromedp.Reload())
	enter("secret-r")
	b.reads("link", "live")
	b.lacks("unlock")

	b.sees("by-file", d.NATS)
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	commands := evaluate[[]string](b, `["by-file", "by-curl"].map(id => document.getElementById(id).textContent)`)
	program(t, "curl")
	shell := exec.CommandContext(t.Context(), program(t, "sh"), "-ec", strings.Join(commands, "\n"))
	shell.Dir = filepath.Dir(tempFile(t, "edges.csv", "source,target\nx,y\n"))
	shell.Env = []string{"EMBEDD_TOKEN=secret-w", "PATH=" + filepath.Dir(binary) + string(os.PathListSeparator) + os.Getenv("PATH")}
	if said, err := shell.CombinedOutput(); err != nil {
		t.Fatalf("%q: %v: %s", commands, err, said)
	}
	b.sees("status", "4 nodes")
	b.until(`scene.camera.following`)
}

func TestTheHistoryShowsOneVersionOfThisData(t *testing.T) {
	d := serve(t, config(t, "defaults: {keep: 3, resolve: {auto: false}}"))
	d.send(api.DefaultSpace, nodeWith(0, `"side":"old"`), nodeWith(1, `"side":"older"`))
	grow := func(version int) { d.solve(d.send(api.DefaultSpace, mesh(20*version-20, 20*version)...)) }
	grow(1)
	backup := d.cli("", "backup", "-").expect(t, 0).stdout
	grow(2)
	grow(3)
	r := gatewayTo(t, d)
	b := browse(t, r.URL, false, atOnce)
	shows := func(version string, nodes int) {
		t.Helper()
		b.reads("showing", version)
		b.until(fmt.Sprintf(`scene.model.layout.states.filter(Boolean).length === %d`, nodes))
		b.sees("counts", fmt.Sprint(nodes, " nodes"))
	}
	shows("live map", 60)

	t.Log("quick presses all count, and a slow answer overtakes none")
	r.hold("positions?version=3")
	b.do(chromedp.KeyEvent("[[[]"))
	shows("version 2", 40)
	r.mend()
	b.sees("banner", "40 nodes · 66 edges")
	b.sees("banner", "today’s")
	b.reads("link", "history")
	b.pressOn("#play")
	shows("version 3", 60)
	shows("live map", 60)
	b.lacks("banner")
	slider := b.rectangleOf("slider")
	b.tap(spot{slider.Left + 5, slider.middle().Y})
	shows("version 1", 20)
	grow(4)
	b.sees("banner", "no longer kept")
	b.do(chromedp.KeyEvent("]"))
	shows("version 2", 40)

	t.Log("a restore has fewer versions")
	restored := &deployment{t: t, data: t.TempDir(), args: d.args}
	run(t, backup, "restore", "-", "--data", restored.data).expect(t, 0)
	restored.start()
	r.leadTo(restored)
	shows("live map", 20)
	b.until(`scene.model.edges.length === 2 * 28`)

	t.Log("other data is at the same place of its own log")
	other := serve(t, manual(t))
	other.solve(other.send(api.DefaultSpace, edge("p", "q"), edge("q", "r"), nodeWith("p", `"side":"new"`)))
	b.goTo("version=1&node=0&color=attrs.side")
	shows("version 1", 20)
	b.sees("legend", "older")
	r.leadTo(other)
	shows("live map", 3)
	b.lacks("detail")
	b.until(`scene.model.edges.length === 2 * 2 && !document.getElementById("legend").textContent.includes("old")`)

	t.Log("a drop is followed by new nodes at once")
	b.do(chromedp.KeyEvent("["))
	shows("version 1", 3)
	other.send(api.DefaultSpace, `{"op":"drop"}`, edge("u", "v"))
	shows("live map", 2)
	b.until(`scene.model.edges.length === 2 && !document.getElementById("legend").textContent.includes("new")`)
	b.until(`document.getElementById("slider").disabled && !location.hash.includes("version")`)
}
