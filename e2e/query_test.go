package e2e

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestThreeDoorsGiveTheSameJSON(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send("default", mesh(0, 30)...))
	d.solve(d.send("default", edge(3, "a b"), `{"op":"node","id":7,"attrs":{"n":1}}`, "nonsense"))
	for _, c := range []struct{ verb, body, parameters, args, want string }{
		{"coords", `{"ids":[7,"a b","none"]}`, "id=7&id=a+b&id=none", "7|a b|none", `"attrs":{"n":1},`},
		{"list", `{"limit":4,"version":1}`, "limit=4&version=1", "--limit=4|--version=1", `"version":1`},
		{"edges", `{"id":3,"limit":2}`, "id=3&limit=2", "3|--limit=2", `{"source":"3","target":"2","weight":1,"distance":1}`},
		{"near", `{"id":"7","k":2}`, "id=7&k=2", "7|-k2", `"distance":`},
		{"near", `{"coords":[0.5,-1]}`, "coords=0.5,-1", "--coords=0.5,-1", `"distance":`},
		{"project", `{"edges":[{"target":3},{"target":4}]}`, "target=3&target=4", "3|4", `"coords":[`},
		{"status", ``, "", "", `"nodes":31,"edges":48,"vectors":0,"vector_length":0,"encoding":0,"placed":0,"pinned":0,"rejected":1,"lag":0`},
		{"snapshots", `{"limit":1}`, "limit=1", "--limit=1", `"snapshots":[{"space":"default","epoch":1,"version":2`},
		{"diff", `{"from":1,"to":2}`, "from=1&to=2", "1|2", `"added":1,"removed":0`},
		{"rejected", `{}`, "", "", `"event":"nonsense"`},
	} {
		want := string(must(d.nc.RequestWithContext(t.Context(), "embedd.query.default."+c.verb, []byte(c.body))).Data)
		_, posted := d.fetch("POST", "/v1/spaces/default/"+c.verb, c.body)
		_, got := d.fetch("GET", "/v1/spaces/default/"+c.verb+"?"+c.parameters, "")
		args := append([]string{c.verb}, strings.FieldsFunc(c.args, func(r rune) bool { return r == '|' })...)
		printed := d.cli("", append(args, "--json")...).expect(t, 0).stdout
		if posted != want+"\n" || got != posted || printed != posted || !strings.Contains(want, c.want) {
			t.Errorf("%s, which should hold %s:\nNATS %s\nPOST %sGET  %sCLI  %s", c.verb, c.want, want, posted, got, printed)
		}
		if table := d.cli("", args...); table.stdout == "" || strings.HasPrefix(table.stdout, "{") {
			t.Errorf("%s prints %+v", c.verb, table)
		}
	}
}

func TestFailuresHaveCodesAtBothDoors(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	page := must(d.List(t.Context(), api.ListRequest{Request: d.send("default", mesh(0, 30)...), Limit: 5}))
	d.solve(api.Request{})
	for _, c := range []struct {
		space, verb, body string
		code              api.Code
	}{
		{"none", "status", ``, api.UnknownSpace},
		{"none", "status", `{"min_seq":99,"timeout_ms":50}`, api.Timeout},
		{"b@d", "status", ``, api.BadRequest},
		{"default", "near", `{"id":"none"}`, api.UnknownNode},
		{"default", "near", `{"coords":[1]}`, api.BadRequest},
		{"default", "near", `{"id":1,"k":-1}`, api.BadRequest},
		{"default", "edges", `{}`, api.BadRequest},
		{"default", "coords", `{"idz":[]}`, api.BadRequest},
		{"default", "coords", `{"ids":"a"}`, api.BadRequest},
		{"default", "coords", `[`, api.BadRequest},
		{"default", "coords", `{"ids":[` + strings.Repeat("1,", 1000) + `1]}`, api.TooLarge},
		{"default", "coords", `{"ids":[1],"version":9}`, api.UnknownVersion},
		{"default", "list", `{"cursor":"what"}`, api.BadRequest},
		{"default", "list", fmt.Sprintf(`{"cursor":%q}`, page.Next), api.StaleCursor},
		{"default", "project", `{"edges":[{"target":"none"}]}`, api.UnknownNode},
	} {
		reply := must(d.nc.RequestWithContext(t.Context(), "embedd.query."+c.space+"."+c.verb, []byte(c.body)))
		status, body := d.fetch("POST", "/v1/spaces/"+c.space+"/"+c.verb, c.body)
		for _, text := range []string{string(reply.Data), body} {
			if failure := decode[api.Failure](text).Error; failure == nil || failure.Code != c.code || status != c.code.Status() ||
				reply.Header.Get("Nats-Service-Error-Code") != strconv.Itoa(status) || reply.Header.Get("Nats-Service-Error") != failure.Message {
				t.Errorf("%s %.40s gave %d, %s, %v; want %s", c.verb, c.body, status, text, reply.Header, c.code)
			}
		}
	}
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 200, "/v1/spaces": 200, "/v1/spaces/default/solve": 405, "/v1/spaces/default/cords": 404, "/nothing": 404} {
		if status, body := d.fetch(http.MethodGet, path, ""); status != want {
			t.Errorf("%s gave %d: %s", path, status, body)
		}
	}
}

func TestMinSeqWaitsForASpaceThatDoesNotExistYet(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	next := d.send("other", edge("a", "b")).MinSeq + 1
	replies := make(chan *api.CoordsReply)
	go func() {
		replies <- must(d.Coords(t.Context(), api.CoordsRequest{Request: api.Request{MinSeq: next}, IDs: []api.ID{"x"}}))
	}()
	d.fetch("GET", "/v1/spaces/other/status", "")
	if d.send("default", edge("x", "y")); len((<-replies).Nodes) != 1 {
		t.Error("the reply did not wait")
	}
}

func TestPlacementsAreChainedAndBadSubjectsRefused(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	watcher := must(d.WatchPlaced(t.Context()))
	defer watcher.Stop()
	d.send("default", edge("a", "b"))
	first := must(watcher.Next(t.Context()))
	d.send("two.tokens", edge("a", "b"))
	d.send("default", `{"op":"delete_node","id":"a"}`)
	if second := must(watcher.Next(t.Context())); len(first.Nodes) != 2 || second.PrevSeq != first.Seq || len(second.Deleted) != 1 {
		t.Errorf("got %+v and %+v", first, second)
	}
	eventually(t, "the bad subject is refused", func() bool { return len(stored[api.Rejection](d, "EMBEDD_REJECTED")) == 1 })
}
