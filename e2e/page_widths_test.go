package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/embedd/embedd/api"
)

// middleOf returns where the first element of a selector is.
func (b *browser) middleOf(selector string) spot {
	b.t.Helper()
	return evaluate[spot](b, fmt.Sprintf(`(box => ({X: box.x + box.width / 2, Y: box.y + box.height / 2}))(document.querySelector(%q).getBoundingClientRect())`, selector))
}

// hold presses a pixel while something happens, and then lets go.
func (b *browser) hold(at spot, meanwhile func()) {
	b.t.Helper()
	b.do(chromedp.MouseEvent(chromedp.MousePressed, at.X, at.Y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
	meanwhile()
	b.do(chromedp.MouseEvent(chromedp.MouseReleased, at.X, at.Y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

// cardIsFilled waits until no list in a node's card is still to come.
func (b *browser) cardIsFilled() {
	b.t.Helper()
	b.until(`document.querySelector("#nearest button") && !document.getElementById("about").innerText.includes("Loading")`)
}

func TestOnAPhoneNothingMovesWithTheFocus(t *testing.T) {
	r := readMap(t, savedMap(t, mesh(0, 100)), 100, onPhone)
	r.press("#search", "")
	r.do(command(input.InsertText, input.InsertTextParams{Text: "4"}))
	r.press("#matches button", "44")
	r.reads("selected", "44")
	r.cardIsFilled()
	const moved = `(places => [...document.querySelectorAll("input, select, button, canvas")].filter((e) => {
		const [focused, before] = [document.activeElement, places()];
		e.focus({preventScroll: true});
		const after = places();
		focused.focus({preventScroll: true});
		return after !== before;
	}).map((e) => e.id || e.textContent))(() => JSON.stringify(["panel", "map", "detail"].map((id) => document.getElementById(id).getBoundingClientRect())))`
	if controls := evaluate[[]string](r.browser, moved); len(controls) > 0 {
		t.Errorf("the page moves when the focus goes to %q", controls)
	}
	r.press("#linked button", "45")
	r.reads("selected", "45")

	t.Log("the results come back when the card is closed, or the field is used")
	r.press("#close", "")
	r.press("#matches button", "41")
	r.reads("selected", "41")
	r.press("#search", "")
	r.sees("matches", "42")
}

func TestAPressGoesToTheRowThatItBeganOn(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, mesh(0, 100)...))
	r := readMap(t, d.HTTP+"#node=44", 100)
	r.cardIsFilled()

	t.Log("new attributes push the row down")
	want, at := r.texts("#linked .name")[0], r.middleOf("#linked button")
	r.hold(at, func() {
		d.send(api.DefaultSpace, nodeWith(44, `"a":"first","b":"second"`))
		r.sees("facts", "second")
	})
	r.reads("selected", want)

	t.Log("the row's node is called otherwise")
	r.goTo("node=77")
	r.reads("selected", "77")
	r.cardIsFilled()
	want, at = r.texts("#linked .name")[0], r.middleOf("#linked button")
	r.hold(at, func() {
		d.send(api.DefaultSpace, nodeWith(want, `"name":"Ada"`), edge(77, 0))
		r.sees("linked-title", "5 edges")
	})
	r.reads("selected-id", want)

	t.Log("a press that is dragged away does nothing")
	r.drag(r.middleOf("#close"), r.middleOf("#selected"))
	r.press("#theme", "")
	r.until(`document.documentElement.dataset.theme === "dark"`)
	r.reads("selected-id", want)
}

// unreachable returns what is wrong with the layout: controls that are off the screen, covered or squeezed,
// unless a list that scrolls has them.
const unreachable = `[...document.querySelectorAll("button, input, select, #banner")].flatMap((e) => {
	if (!e.checkVisibility() || e.id === "skip") return [];
	for (let around = e.parentElement; around; around = around.parentElement) {
		if (getComputedStyle(around).overflowY === "auto" && around.scrollHeight > around.clientHeight) return [];
	}
	const {left, top, right, bottom, width} = e.getBoundingClientRect(), called = e.id || e.className || e.textContent;
	if (left < 0 || top < 0 || right > innerWidth || bottom > innerHeight) return called + " is off the screen";
	if (width < (e.matches("#banner, [type=text], [type=search], #picks *") ? 60 : 12)) return called + " is squeezed";
	const above = document.elementFromPoint((left + right) / 2, (top + bottom) / 2);
	return e.contains(above) || e.id === "banner" ? [] : called + " is under " + above?.closest("[id]").id;
})`

func TestEveryControlIsInReachOnEveryScreen(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, slices.Concat(cliques(14, "jazz"), cliques(12, "chess"))...))
	d.solve(d.send(api.DefaultSpace, `{"op":"name_cluster","cluster":1,"name":"`+strings.Repeat("a long name ", 8)+`"}`))
	r := readMap(t, d.HTTP, 26, onScreen(1400, 900))
	// Phones upright and on their sides, and each side of each width at which the styles change.
	screens := [][2]int64{{320, 568}, {390, 844}, {568, 320}, {700, 900}, {701, 900}, {740, 360}, {844, 390}, {900, 700}, {901, 700}, {1100, 700}, {1101, 700}, {1400, 900}}
	fits := func(state string) {
		t.Helper()
		for _, size := range screens {
			onScreen(size[0], size[1])(r.browser)
			r.until(fmt.Sprint("innerWidth === ", size[0]))
			if faults := evaluate[[]string](r.browser, unreachable); len(faults) > 0 {
				t.Errorf("%s on a screen of %v: %s", state, size, strings.Join(faults, ", "))
			}
		}
	}
	fits("at first")
	r.press("#cluster-list .line", "a long name")
	r.sees("table", "jazz")
	fits("with a selection")
	r.press("#rename", "")
	r.enter("cluster-name", strings.Repeat("x", 300))
	r.press("#renaming button", "Save")
	r.sees("selection-notice", "bytes")
	fits("while renaming")
	r.press("#renaming button", "Cancel")
	r.press("#table td button", "jazz")
	r.press("#older", "")
	r.sees("banner", "Version")
	fits("with a card and a banner")
}
