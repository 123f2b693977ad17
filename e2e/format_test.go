package e2e

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

var record = flag.String("record", "", "have TestStoresOfEarlierReleasesOpen write this folder under testdata; never one that exists")

// storedQueries are those whose answers depend on what is stored alone.
var storedQueries = []string{
	"many/near?id=5205&original=true", "many/near?id=17", "many/coords?ids=17&version=2", "many/diff?all=true",
	"default/list", "default/list?version=1", "default/edges?all=true", "default/snapshots", "default/rejected",
	"roads/list", "roads/edges?all=true", "vectors/list", "vectors/near?id=v3&original=true", "started/list", "unsolved/list",
	"default/clusters", "vectors/clusters", "shop/list", "shop/edges?all=true", "default/rejected?per_message=true",
}

// TestStoresOfEarlierReleasesOpen has, for each format, a data folder, a backup of it, and
// the answers that it gave.
func TestStoresOfEarlierReleasesOpen(t *testing.T) {
	t.Parallel()
	if *record != "" {
		recordStore(t, filepath.Join("testdata", *record))
	}
	folders := must(filepath.Glob("testdata/format-*"))
	if len(folders) == 0 {
		t.Fatal("the stores are missing")
	}
	for _, folder := range folders {
		opened, restored := &deployment{t: t, data: t.TempDir()}, &deployment{t: t, data: t.TempDir()}
		unpack(t, filepath.Join(folder, "data.tar.gz"), opened.data)
		run(t, "", "restore", must(filepath.Abs(filepath.Join(folder, "backup"))), "--data", restored.data).expect(t, 0)
		answers := decode[map[string]any](string(must(os.ReadFile(filepath.Join(folder, "answers.json")))))
		for _, d := range []*deployment{opened, restored} {
			d.args = []string{manual(t)}
			d.start()
			for query, want := range answers {
				// A restore starts without the rejections, which are places in the old log.
				if _, got := d.fetch("GET", "/v1/spaces/"+query, ""); !includes(decode[any](got), want) && (d == opened || !strings.HasPrefix(query, "default/rejected")) {
					t.Errorf("%s: %s gives %s", folder, query, got)
				}
			}
			d.expectWholeSnapshot()
			sent := d.send("default", edge(1, "later"))
			d.send("roads", edge(1, "later", `,"time":1700003700`))
			d.send("vectors", `{"op":"node","id":"later","vector":[1,2,3]}`)
			d.solve(sent)
			d.cli("", "solve", "--wait", "--space", "vectors").expect(t, 0)
			d.cli("", "status", "--json", "--space", "roads").expect(t, 0, `"edges":2,`) // the window has moved on
		}
	}
}

// includes reports whether some JSON has all that another has; later releases may add fields.
func includes(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for key, value := range want {
			if key != "seq" && !includes(fields[key], value) {
				return false
			}
		}
		return fields != nil
	case []any:
		items, _ := got.([]any)
		for k := range min(len(items), len(want)) {
			if !includes(items[k], want[k]) {
				return false
			}
		}
		return len(items) == len(want)
	}
	return reflect.DeepEqual(got, want)
}

func recordStore(t *testing.T, folder string) {
	check(t, os.Mkdir(folder, 0o750))
	d := serve(t, config(t, "defaults: {resolve: {auto: false}}"+shopSource))
	// Weights that fade, a node that lasts, and a source.
	d.send("shop", `{"op":"configure","settings":{"window":"30d","half_life":"1d","clock":"events"}}`, `{"op":"node","id":"sku:pot","expires":false}`)
	must(d.js.Publish(t.Context(), "shop.orders.eu", []byte(order("tea"))))
	d.drained("shop")
	d.send("shop", edge("a", "b", `,"time":"2020-01-04T03:04:05Z"`))
	d.solve(d.send("default", append(mesh(0, 30), `{"op":"node","id":0,"pin":[1,2],"weight":2,"attrs":{"é":[1,{"b":null}]}}`, edge(1, 29, `,"weight":-1`))...))
	d.solve(d.send("default", append(mesh(30, 35), `{"op":"bad","id":7}`, `{"op":"delete_node","id":7}`, `{"op":"bad"}`)...))
	d.send("roads", `{"op":"configure","settings":{"preserve":"distances","dim":3,"window":"1h"}}`,
		edge(1, 2, `,"distance":2.5,"add":1,"time":1700000000`), edge(2, 3, `,"time":1700000000`), edge(1, 2, `,"add":2,"time":1700003000`))
	for k := range 40 {
		d.send("vectors", fmt.Sprintf(`{"op":"node","id":"v%d","vector":[%d,%d,0.5]}`, k, k%7, k*k%11))
	}
	d.recordSegmentsAndDeltas()
	d.send("dropped", edge(1, 2), `{"op":"drop"}`)
	for _, space := range []string{"roads", "vectors"} {
		d.cli("", "solve", "--wait", "--space", space, "--min-seq", fmt.Sprint(d.send(space, "[]").MinSeq)).expect(t, 0)
	}
	// A map in the unit of its starts, with a start and a removed pin that no snapshot has seen.
	d.send("started", append(mesh(0, 30), startAt(0, 0, 0), startAt(9, 900, 0), startAt(29, 900, 200))...)
	d.cli("", "solve", "--wait", "--space", "started", "--min-seq", fmt.Sprint(d.send("started", "[]").MinSeq)).expect(t, 0)
	d.send("started", edge(3, "new"), startAt("new", 5, 6), `{"op":"node","id":4,"pin":[7,8]}`, `{"op":"node","id":4,"pin":null}`)
	// Starts before the first snapshot, with a node placed among them.
	d.send("unsolved", append(mesh(0, 3), startAt(0, 0, 0), startAt(1, 900, 0))...)
	d.status(d.send("default", edge(3, "placed"), `{"op":"name_cluster","cluster":1,"name":"mine"}`))
	for _, space := range []string{"started", "unsolved"} {
		d.ask("GET", fmt.Sprintf("%s/status?min_seq=%d", space, d.send(space, "[]").MinSeq))
	}
	answers := "{"
	for _, query := range storedQueries {
		_, body := d.fetch("GET", "/v1/spaces/"+query, "")
		if decode[api.Failure](body).Error != nil {
			t.Fatal(body)
		}
		answers += fmt.Sprintf("\n%q: %s,", query, body[:len(body)-1])
	}
	check(t, os.WriteFile(filepath.Join(folder, "answers.json"), []byte(answers[:len(answers)-1]+"\n}\n"), 0o600))
	d.cli("", "backup", must(filepath.Abs(filepath.Join(folder, "backup")))).expect(t, 0)
	check(t, d.Stop())
	_ = os.Remove(filepath.Join(d.data, "reserve"))
	file := must(os.Create(filepath.Join(folder, "data.tar.gz")))
	zipped := gzip.NewWriter(file)
	archive := tar.NewWriter(zipped)
	check(t, errors.Join(archive.AddFS(os.DirFS(d.data)), archive.Close(), zipped.Close(), file.Close()))
}

// recordSegmentsAndDeltas fills a space with enough vectors for cells, a segment and local snapshots.
func (d *deployment) recordSegmentsAndDeltas() {
	random := rand.New(rand.NewPCG(1, 1))
	d.send("many", `{"op":"configure","settings":{"k":4}}`)
	for round, span := range [][2]int{{0, 5200}, {5200, 5204}, {5204, 5208}} {
		var events []string
		for id := span[0]; id < span[1]; id++ {
			events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"vector":[%d,%d,%d%s]}`, id, random.IntN(100), random.IntN(100), random.IntN(100), strings.Repeat(",0", 13)))
		}
		solved := d.ask("POST", fmt.Sprintf("many/solve?wait=true&min_seq=%d", d.send("many", events...).MinSeq))
		if decode[api.SolveReply](solved).Snapshot.Local != (round > 0) {
			d.t.Fatal(solved)
		}
	}
	if len(d.segments()) == 0 {
		d.t.Fatal("there is no segment")
	}
}

func unpack(t *testing.T, path, into string) {
	file := must(os.Open(path))
	defer file.Close()
	archive := tar.NewReader(must(gzip.NewReader(file)))
	for header, err := archive.Next(); !errors.Is(err, io.EOF); header, err = archive.Next() {
		if check(t, err); header.FileInfo().IsDir() {
			check(t, os.MkdirAll(filepath.Join(into, header.Name), 0o700))
		} else {
			check(t, os.WriteFile(filepath.Join(into, header.Name), must(io.ReadAll(archive)), 0o600))
		}
	}
}
