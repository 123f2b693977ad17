package e2e

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

var genres = []string{"jazz", "=rock", "民谣"}

// genreCliques returns the events of a clique of 12 nodes for each genre, with single edges between them.
func genreCliques() (events []string) {
	for i := range 12 * len(genres) {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"attrs":{"genre":%q}}`, i, genres[i/12]))
		for j := i - i%12; j < i; j++ {
			events = append(events, edge(i, j))
		}
	}
	return append(events, edge(0, 12), edge(13, 24))
}

// expectGenres fails unless a CSV gives each genre a cluster that is named after it.
func expectGenres(t *testing.T, file string) {
	t.Helper()
	rows := must(csv.NewReader(strings.NewReader(file)).ReadAll())
	if got := strings.Join(rows[0], ","); got != "id,x,y,genre,cluster,cluster_name,novelty" || len(rows) != 37 {
		t.Fatalf("%d rows under %s", len(rows), got)
	}
	clusters := map[string]bool{}
	for _, row := range rows[1:] {
		clusters[row[4]] = true
		if novelty, err := strconv.ParseFloat(row[6], 64); err != nil || novelty < 0 || novelty > 1 || row[5] != row[3] || row[5][0] == '=' {
			t.Errorf("a row is %q", row)
		}
	}
	if len(clusters) != len(genres) {
		t.Errorf("the clusters are %v", clusters)
	}
}

func TestFilesHaveClustersOnRequest(t *testing.T) {
	t.Parallel()
	const all = "--with=cluster,cluster_name,novelty"
	input, folder := tempFile(t, "in.jsonl", strings.Join(genreCliques(), "\n")), t.TempDir()
	expectGenres(t, run(t, "", "embed", input, all).expect(t, 0).stdout)
	run(t, "", "embed", input, "--format", "svg", "--color", "cluster").expect(t, 0, "民谣 (12)", ">jazz<", "3 clusters")
	run(t, "", "embed", input, "--with", "clusters").expect(t, 2, `"clusters"`, "cluster_name")
	run(t, "", "embed", input, all, "--format", "npy").expect(t, 2, "npz")
	run(t, "", "embed", input, "--with", "novelty", "-o", filepath.Join(folder, "m.npy")).expect(t, 0)
	outcome{stdout: string(must(os.ReadFile(filepath.Join(folder, "m.novelty.npy"))))}.expect(t, 0, "'<f8'", "(36,)")

	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, genreCliques()...))
	expectGenres(t, d.cli("", "export", all).expect(t, 0).stdout)
	if plain := d.cli("", "export", "--format", "jsonl").expect(t, 0).stdout; strings.Contains(plain, "cluster") || strings.Contains(plain, "novelty") {
		t.Errorf("without --with the export is\n%.300s", plain)
	}
}

func TestAnOwnAttributeCalledClusterSurvivesAnExportAndItsReading(t *testing.T) {
	t.Parallel()
	events := append(genreCliques(), `{"op":"node","id":0,"attrs":{"cluster":"mine"}}`)
	exported := run(t, strings.Join(events, "\n"), "embed", "-", "--with", "cluster").expect(t, 0).stdout
	run(t, "a,b\n0,1\n", "embed", "-", "--nodes", tempFile(t, "nodes.csv", exported), "--format", "jsonl").expect(t, 0, `"attrs.cluster":"mine"`, `"cluster":1`)
}
