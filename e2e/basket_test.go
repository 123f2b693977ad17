package e2e

import (
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestABasketAtEveryDoor(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send("default", edge("ann", "tea"), edge("ann", "jam, red"), edge("ann", "bun"), edge("bob", "tea"),
		edge("bob", "jam, red"), edge("bob", "bun"), edge("cy", "pie"), edge("cy", "tea")))
	for _, c := range []struct {
		json, url string
		flags     []string
		first     string
		missing   string
	}{
		{`[]`, "ids=", []string{"--ids="}, "tea", `[]`},
		{`["pie"]`, "ids=pie", []string{"--ids=pie"}, "tea", `[]`},
		{`["tea",7,"jam, red"]`, "ids=tea,7&ids=jam,+red", []string{"--ids=tea,7", "--ids=jam, red"}, "bun", `["7"]`},
	} {
		body := `{"k":1,"ids":` + c.json + `}`
		want := string(must(d.nc.RequestWithContext(t.Context(), "embedd.query.default.suggest", []byte(body))).Data) + "\n"
		_, posted := d.fetch("POST", "/v1/spaces/default/suggest", body)
		_, got := d.fetch("GET", "/v1/spaces/default/suggest?k=1&"+c.url, "")
		printed := d.cli("", append([]string{"suggest", "-k1", "--json"}, c.flags...)...).expect(t, 0, `"nodes":[{"id":"`+c.first, `"missing":`+c.missing).stdout
		if posted != want || got != want || printed != want {
			t.Errorf("NATS %sPOST %sGET  %sCLI  %s", want, posted, got, printed)
		}
	}

	if found := must(d.Suggest(t.Context(), api.SuggestRequest{IDs: []api.ID{}})).Nodes; len(found) != 4 {
		t.Errorf("an empty basket gets %+v, want the four items", found)
	}
	if _, err := d.Suggest(t.Context(), api.SuggestRequest{}); err == nil || !strings.Contains(err.Error(), `"ids"`) {
		t.Errorf("no basket gives %v", err)
	}
	d.cli("", "suggest", "--ids=tea,nothing").expect(t, 0, "bun", `"nothing"`)
	d.cli("", "suggest", "ann", "--ids=tea").expect(t, 2, "either")
}
