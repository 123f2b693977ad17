package e2e

import (
	"testing"

	"github.com/embedd/embedd/api"
)

func TestSuggestAtEveryDoor(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send("default", append(mesh(100, 200),
		edge("ann", "tea"), edge("ann", "jam"), edge("bob", "tea"), edge("bob", "jam"),
		`{"op":"edge","source":"bob","target":"old","time":"2001-01-01T00:00:00Z"}`,
		edge("bob", "bun"), `{"op":"edge","source":"bob","target":"pie","weight":3}`, `{"op":"node","id":"bun","attrs":{"sweet":true}}`)...))
	found := must(d.Suggest(t.Context(), api.SuggestRequest{ID: "ann"})).Nodes
	if len(found) != 3 || found[0].ID != "pie" || found[1].ID != "bun" || found[2].ID != "old" || len(found[0].Coords) != 2 {
		t.Errorf("got %+v", found)
	}

	const body = `{"id":"ann","k":2,"where":{"degree":1},"exclude":["pie"]}`
	want := string(must(d.nc.RequestWithContext(t.Context(), "embedd.query.default.suggest", []byte(body))).Data) + "\n"
	_, posted := d.fetch("POST", "/v1/spaces/default/suggest", body)
	_, got := d.fetch("GET", "/v1/spaces/default/suggest?id=ann&k=2&where=degree=1&exclude=pie", "")
	printed := d.cli("", "suggest", "ann", "-k2", "--where=degree=1", "--exclude=pie", "--json").expect(t, 0, `"nodes":[{"id":"bun"`, `"via":["`).stdout
	if posted != want || got != want || printed != want {
		t.Errorf("NATS %sPOST %sGET  %sCLI  %s", want, posted, got, printed)
	}

	d.cli("", "suggest", "ann").expect(t, 0, "score", "pie", `{"sweet":true}`)
	d.cli("", "suggest", "nobody").expect(t, 1, "no node")
	d.cli("", "suggest").expect(t, 2, "one id")
	d.cli("", "report").expect(t, 0, "hit@10", "for popularity")
}
