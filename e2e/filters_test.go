package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestFiltersBehindEachDoor(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	// Node n is pinned at (n, 0), has the vector (−n²), and has an edge to the next.
	var events []string
	for n := range 12 {
		kind := []string{"film", "book"}[n%2]
		events = append(events, edge(n, (n+1)%12),
			fmt.Sprintf(`{"op":"node","id":%d,"pin":[%d,0],"vector":[%d],"attrs":{"kind":%q,"year":"%d"}}`, n, n, -n*n, kind, 1990+n))
	}
	after := d.send("default", events...)
	d.status(after)
	for _, c := range []struct{ verb, body, parameters, args, want string }{
		{
			"near", `{"id":3,"k":2,"where":{"attrs.kind":"film","attrs.year":{"gte":1992}},"unlinked":true,"exclude":[6,7]}`,
			"id=3&k=2&where=attrs.kind=film&where=attrs.year>=1992&unlinked&exclude=7,6&exclude=9",
			"3|-k2|--where=attrs.kind=film|--where=attrs.year>=1992|--unlinked|--exclude=6,7", "8 10",
		},
		{"near", `{"id":5,"k":2,"original":true,"where":{"attrs.kind":"book"}}`, `id=5&k=2&original&where={"attrs.kind":"book"}`, "5|-k2|--original|--where=attrs.kind~BO", "3 1"},
		{"list", `{"where":{"attrs.year":[1991,1993,1999]},"box":[[5,1],[-1,-1]]}`, "where=attrs.year=[1991,1993,1999]&box=5,1,-1,-1", "--where=attrs.year=[1991,1993,1999]|--box|-1,-1,5,1", "1 3"},
		{"list", `{"polygon":[[1.5,-1],[4.5,-1],[3,3]]}`, "polygon=1.5,-1,4.5,-1,3,3", "--polygon=1.5,-1 4.5,-1 3,3", "2 3 4"},
		{"edges", `{"id":0,"links":true,"limit":2}`, "id=0&links=true&limit=2", "0|--links|--limit=2", "1 2"},
	} {
		want := string(must(d.nc.RequestWithContext(t.Context(), "embedd.query.default."+c.verb, []byte(c.body))).Data)
		_, posted := d.fetch(http.MethodPost, "/v1/spaces/default/"+c.verb, c.body)
		_, got := d.fetch(http.MethodGet, "/v1/spaces/default/"+c.verb+"?"+c.parameters, "")
		printed := d.cli("", slices.Concat([]string{c.verb, "--json"}, strings.Split(c.args, "|"))...).expect(t, 0).stdout
		var ids []string
		for _, n := range decode[api.ListReply](want).Nodes {
			ids = append(ids, n.ID)
		}
		for _, e := range decode[api.EdgesReply](want).Edges {
			ids = append(ids, e.Target)
		}
		if posted != want+"\n" || got != posted || printed != posted || strings.Join(ids, " ") != c.want {
			t.Errorf("%s should give %s:\nNATS %s\nPOST %sGET  %sCLI  %s", c.body, c.want, want, posted, got, printed)
		}
	}
	if page := must(d.List(t.Context(), api.ListRequest{Limit: 2, Where: &api.Where{"attrs.kind": "film"}})); page.Total != 6 || len(page.Nodes) != 2 {
		t.Errorf("the Go client got %+v", page)
	}

	served := d.expect(http.MethodGet, "/v1/spaces/default/export?format=gexf&where=attrs.year<1996&box=2.5,-1,9,1", "", http.StatusOK)
	written := d.cli("", "export", "--format=gexf", "--where=attrs.year<1996", "--box=2.5,-1,9,1").expect(t, 0).stdout
	if served != written || strings.Count(served, "<node ") != 3 || strings.Count(served, "<edge ") != 2 {
		t.Errorf("HTTP exports %s\nand the command line %s", served, written)
	}

	d.expect(http.MethodPost, "/v1/spaces/default/near", `{"id":1,"where":{"degre":1}}`, http.StatusBadRequest, `one is \"degree\"`)
	d.expect(http.MethodGet, "/v1/spaces/default/near?coords=0,0&unlinked", "", http.StatusBadRequest, "needs an")
	d.expect(http.MethodGet, "/v1/spaces/default/export?polygon=0,0,1,1", "", http.StatusBadRequest, "three corners")
	d.expect(http.MethodGet, "/v1/spaces/default/export?with=cluster,novelty&where=degree=2", "", http.StatusOK, ",cluster,novelty")
	d.expect(http.MethodPost, "/v1/spaces/default/list", `{"box":[[0,null],[1,1]]}`, http.StatusBadRequest, "list of corners")
	d.cli("", "list", "--where=kind=film").expect(t, 2, "attrs.kind")
}
