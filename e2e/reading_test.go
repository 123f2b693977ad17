package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestADryRunShowsTheReadingAndDoesNothing(t *testing.T) {
	t.Parallel()
	d, out := serve(t, manual(t)), filepath.Join(t.TempDir(), "map.csv")
	const file = "to,from,weight\nb,a,2\nc,b,3\n"
	shown := []string{`source = "from"`, `{"op":"edge","source":"a","target":"b","weight":2}`, "2 of 2 events are shown"}
	d.cli(file, "load", "-", "--dry-run").expect(t, 0, shown...)
	d.cli("", "status").expect(t, 1, "default")
	run(t, file, "embed", "-", "--dry-run", "-o", out).expect(t, 0, shown...)
	if _, err := os.Stat(out); err == nil {
		t.Error("a dry run wrote its map")
	}
	d.Kill()
	d.cli(file, "load", "-", "--dry-run").expect(t, 0, shown...)
}

func TestStandardizeTakesAllFilesTogether(t *testing.T) {
	t.Parallel()
	first := tempFile(t, "a.csv", "id,p,q,r\na,1,100,7\nb,1,300,7\n")
	run(t, "id,p,q,r\nc,3,100,7\nd,3,300,7\n", "load", first, "-", "--vectors", "--standardize", "--dry-run").
		expect(t, 0, `"id":"a","vector":[-1,-1,0]`, `"id":"d","vector":[1,1,0]`)
	run(t, "a,b\n", "embed", "-", "--standardize").expect(t, 1, "needs vectors")
}

func TestKindsKeepUsersAndFilmsApart(t *testing.T) {
	t.Parallel()
	d, films := serve(t, manual(t)), tempFile(t, "films.csv", "id,title\n1,Up\n")
	const ratings = "userId,filmId\n1,1\n1,2\n2,1\n"
	run(t, ratings, "embed", "-").expect(t, 2, "embedd embed - --kinds user,film")
	d.cli(ratings, "load", "-").expect(t, 2, "--kinds none")
	d.cli("", "status").expect(t, 1, "default")
	run(t, ratings, "embed", "-", "--kinds", "none").expect(t, 0, "2 nodes")
	run(t, ratings, "embed", "-", "--kinds", "user,film", "--nodes", films).expect(t, 0, "--nodes film=FILE")
	d.cli(ratings, "load", "-", "--kinds", "user,film", "--nodes", "film="+films).expect(t, 0, "4 nodes and 3 edges")
	got := map[string]string{}
	for _, n := range d.nodes(api.Request{}) {
		got[n.ID] = string(n.Attrs)
	}
	if got["film:1"] != `{"kind":"film","title":"Up"}` || got["user:1"] != `{"kind":"user"}` {
		t.Errorf("the nodes are %v", got)
	}
}

func TestFilesThatGoRowByRowMustMatch(t *testing.T) {
	t.Parallel()
	var rows, words strings.Builder
	for i := range 6 {
		fmt.Fprintf(&rows, "%d.5\t%d.25\t%d.5\t%d.75\n", i, i%2, i%3, i%4)
		fmt.Fprintf(&words, "w%d\n", i)
	}
	vectors, labels := tempFile(t, "vectors.tsv", rows.String()), tempFile(t, "labels.tsv", words.String())
	longer, shorter := tempFile(t, "more.tsv", "word\n"+words.String()), tempFile(t, "less.tsv", "w0\nw1\n")
	run(t, "", "embed", vectors, "--nodes", labels).expect(t, 0, "embedded 6 nodes", ",w5\n")
	run(t, "", "embed", vectors, "--nodes", longer).expect(t, 1, "describes 7 rows", "the data has 6")
	run(t, "", "embed", vectors, "--ids", shorter).expect(t, 1, "2 ids", "6 rows")
	run(t, "", "embed", vectors, "--nodes", tempFile(t, "n.csv", "id,k\n1,a\n2,a\n3,a\n4,b\n5,b\n6,b\n")).expect(t, 0, "--first-id 1")
	d := serve(t, manual(t))
	d.cli("", "load", vectors, "--ids", longer).expect(t, 1, "7 ids", "6 rows", "header")
	d.cli("", "status").expect(t, 1, "default")
}

func TestATableOfNodesAloneGivesNoMap(t *testing.T) {
	t.Parallel()
	const people = "id,name,age,town\na,Ann,31,Oslo\nb,Bo,47,Rome\nc,Cy,22,Oslo\nd,Di,58,Bern\n"
	run(t, people, "embed", "-").expect(t, 2, "--nodes", "\n  embedd embed - --columns source=1,target=2 ")
	serve(t, manual(t)).cli(people, "load", "-").expect(t, 0, "4 nodes and 0 edges")
}

func TestAFolderOfPartsIsOneInput(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	run(t, "", "embed", folder).expect(t, 1, "is a folder")
	for name, text := range map[string]string{"part-0.csv": "a,b\n", "part-1.csv": "b,c\n", "_SUCCESS": "", ".part-0.csv.crc": "\x00"} {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	run(t, "", "embed", folder).expect(t, 0, "3 nodes and 2 edges")
}
