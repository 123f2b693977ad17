package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/modelserver"
)

var deskWords = map[string][]string{
	"invoice":  strings.Fields("wrong amount tax address missing charged twice refund"),
	"password": strings.Fields("reset link expired locked account code login forgot"),
	"parcel":   strings.Fields("late lost tracking courier damaged door waiting depot"),
}

// deskDay returns a help desk's tickets on a day of March 2025: ten of each topic, and some more on parcels.
// Their ids are as in parcel-7-0.
func deskDay(day, moreParcels int) (events []string) {
	random := rand.New(rand.NewPCG(1, uint64(day)))
	for _, topic := range []string{"invoice", "password", "parcel"} {
		for k := range 10 + map[string]int{"parcel": moreParcels}[topic] {
			body := topic
			for _, word := range random.Perm(len(deskWords[topic]))[:4] {
				body += " " + deskWords[topic][word]
			}
			at := time.Date(2025, 3, day, 9+k%10, k, 0, 0, time.UTC).Format(time.RFC3339)
			events = append(events, fmt.Sprintf(`{"op":"node","id":"%s-%d-%d","time":%q,"attrs":{"body":%q,"customer_name":"Ada","priority":"p%d"}}`, topic, day, k, at, body, k%3))
		}
	}
	return events
}

func TestASurgeShowsInTheTerminalAndOnThePage(t *testing.T) {
	d := serve(t, config(t, "defaults: {text: body, clusters: {resolution: 0.3}, resolve: {auto: false}}"))
	var events []string
	for day := 1; day <= 8; day++ {
		events = append(events, deskDay(day, 0)...)
	}
	d.solve(d.send(api.DefaultSpace, events...))
	r := readMap(t, d.HTTP, len(events))
	r.until(`document.querySelectorAll("#cluster-list .chart").length === 3`)
	r.until(`document.getElementById("color").value === "cluster"`) // and not the priority
	if marks := r.texts(".surge, .surging"); len(marks) > 0 {
		t.Errorf("a steady week has the marks %q", marks)
	}

	after := d.send(api.DefaultSpace, deskDay(9, 50)...)
	surging := d.solve(after).Clusters.Surging
	if len(surging) != 1 {
		t.Fatalf("the clusters %v surge", surging)
	}
	id, name := fmt.Sprint(surging[0]), "配送<b>\u202e"
	d.cli("", "name", id, name).expect(t, 0)
	printed := d.cli("", "trends", "--every", "1d").expect(t, 0, "2025-03-01", "2025-03-09, and is not yet full")
	lines := strings.Split(printed.stdout, "\n")
	if got := strings.Fields(lines[2]); len(lines) != 6 || !slices.Equal(slices.Delete(got, 3, 4), []string{id, "▂▂▂▂▂▂▂▂█", "60", "surging", `配送<b>\u202e`}) {
		t.Errorf("trends printed\n%s", printed.stdout)
	}
	reply := decode[api.TrendsReply](d.cli("", "trends", "--json", "--every", "1d", "--from", "2025-03-07", "--to", "2025-03-08", "--zone", "Europe/Berlin", "--cluster", id).stdout)
	if len(reply.Clusters) != 1 || !slices.Equal(reply.Clusters[0].Counts, []int{10, 10}) || reply.Starts[0].UTC().Hour() != 23 {
		t.Errorf("with flags it printed %+v", reply)
	}
	d.cli("", "trends", "--bins", "2", "--limit", "1").expect(t, 0, "more clusters", "210 nodes arrived before")
	d.cli("", "trends", "--to", "2020").expect(t, 0, "no node has arrived")
	d.cli("", "trends", "--every", "often").expect(t, 2, "must be")

	r.lists("#news .line:has(.surge) .name", name)
	r.lists("#cluster-list .line:has(.surge):has(.chart.surging) .name", name)
	r.lists("#names .surging", "surge")
	r.until(`document.querySelector("#news .chart").title.includes("by day since 2025-03-01 00:00:00 UTC: 60 in the last day so far")`)
	r.hasNoMarkup()
	r.press("#news .line", "surge")
	r.sees("selected-count", "140")

	r.do(chromedp.KeyEvent(kb.Escape))
	for _, term := range []string{"time=2025-03-02", "time>2025-03-08", "time<2025-03-01T10:30Z", "time>=1741521600"} {
		var want []string
		for _, n := range decode[api.ListReply](d.cli("", "list", "--json", "--where", term).stdout).Nodes {
			want = append(want, n.ID)
		}
		r.enter("filter", term)
		r.highlights(term, want)
	}
	r.enter("filter", "time>30")
	r.sees("filter-fault", "attrs.time")

	// An earlier version has neither today's charts nor today's surges.
	r.goTo("version=1&node=parcel-2-3")
	r.sees("facts", "2025-03-02 12:03:00 UTC")
	r.until(`!document.querySelector(".chart, .surge, .surging")`)
	r.pressOn("#live")
	r.lists("#names .surging", "surge")

	// A saved page counts its own nodes, and so has the same charts.
	const charts = `[...document.querySelectorAll("#cluster-list .chart")].map((chart) => chart.outerHTML)`
	_, page := d.fetch("GET", "/v1/spaces/default/export?format=html", "")
	saved := readMap(t, "file://"+tempFile(t, "map.html", page), len(events))
	saved.lists("#news .line:has(.surge) .name", name)
	if got, want := evaluate[[]string](saved.browser, charts), evaluate[[]string](r.browser, charts); !slices.Equal(got, want) {
		t.Errorf("the saved page has the charts\n%q, want\n%q", got, want)
	}
}

func TestThePageOffersTheNearestTexts(t *testing.T) {
	model := modelserver.Start(t, modelserver.Habits{Length: 256})
	d, events := serve(t, ownModel(t, model.URL, "model: m")), deskDay(1, 0)
	d.solve(d.send(api.DefaultSpace, events...))
	r := readMap(t, d.HTTP, len(events))
	const listed = "#nearest-texts .name"
	nearest := func(phrase string) (ids, texts []string) {
		for _, n := range must(d.Near(t.Context(), api.NearRequest{Text: phrase})).Nodes {
			ids, texts = append(ids, n.ID), append(texts, decode[map[string]string](string(n.Attrs))["body"])
		}
		return ids, texts
	}
	ids, texts := nearest("my parcel is lost")

	// A slow answer is not shown under a later phrase.
	asked, release := make(chan struct{}, 1), make(chan struct{})
	model.Set(modelserver.Habits{Length: 256, Intercept: func(_ http.ResponseWriter, _ *http.Request, texts []string) bool {
		if texts[0] == "wrong invoice" {
			asked <- struct{}{}
			select {
			case <-release:
			case <-t.Context().Done():
			}
		}
		return false
	}})
	r.enter("search", "wrong invoice")
	<-asked
	r.sees("nearest-texts", "Searching")
	r.enter("search", "my parcel is lost")
	r.lists(listed, texts...)
	close(release)
	r.sees("found", "0 found")
	r.enter("filter", fmt.Sprintf("id=%q", ids[1]))
	r.lists(listed, texts[1])
	r.sees("nearest-texts", "The filter hides 9 of the 10 nearest.")
	r.enter("filter", "")
	r.highlights("the phrase", ids)
	r.do(chromedp.Focus(chromedp.CSS("#search")), chromedp.KeyEvent(kb.ArrowDown+kb.ArrowDown+kb.Enter))
	r.sees("selected-id", ids[1])
	d.send(api.DefaultSpace, fmt.Sprintf(`{"op":"delete_node","id":%q}`, ids[0]))
	r.lists(listed, texts[1:]...)

	_, texts = nearest("forgot my password")
	model.Set(modelserver.Habits{Intercept: modelserver.Failing(http.StatusServiceUnavailable, "loading")})
	d.send(api.DefaultSpace, ticketEvent("late", "invoice late"))
	r.sees("counts", "1 text to encode")
	d.cli("", "status").expect(t, 0, "body, by the encoder own", "1 texts wait")
	r.enter("search", "forgot my password")
	r.sees("nearest-texts", `the encoder "own" cannot encode`)
	r.lists(listed)
	model.Set(modelserver.Habits{Length: 256})
	r.lists(listed, texts...)

	r.enter("search", "customer_name=ada")
	r.lacks("nearest-texts")

	// A saved page calls nodes by their texts too, and has nobody to ask.
	_, page := d.fetch("GET", "/v1/spaces/default/export?format=html", "")
	saved := readMap(t, "file://"+tempFile(t, "map.html", page)+"#node=invoice-1-2&search=parcel", len(events))
	saved.sees("selected", "invoice ")
	saved.sees("facts", "2025-03-01 11:02:00 UTC")
	saved.sees("found", "9 found")
	saved.lacks("nearest-texts")
}
