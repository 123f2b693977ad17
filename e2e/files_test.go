package e2e

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"image/png"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestEveryPublicGraphLoadsWithItsCounts(t *testing.T) {
	t.Parallel()
	list := string(must(os.ReadFile(dataSet(t, "README.md"))))
	rows := regexp.MustCompile(`(?m)^\| (\S+/\S+) \| (\d+) \| (\d*) ?\|`).FindAllStringSubmatch(list, -1)
	if len(rows) < 20 {
		t.Fatalf("found only %d files in the list", len(rows))
	}
	d := serve(t, manual(t))
	for k, row := range rows {
		args := []string{"load", "--space", fmt.Sprint(k), dataSet(t, row[1])}
		if row[3] == "" {
			args, row[3] = []string{"load", "--space", fmt.Sprint(k), "--nodes", dataSet(t, row[1])}, "0"
		}
		if !testing.Short() || len(row[3]) < 5 {
			d.cli("", args...).expect(t, 0, fmt.Sprintf("has %s nodes and %s edges", row[2], row[3]))
		}
	}
}

func TestGraphvizKeepsThePositions(t *testing.T) {
	t.Parallel()
	dot, d := program(t, "dot"), serve(t, manual(t))
	after := d.send(api.DefaultSpace, append(mesh(0, 30), edge(`a\"b\\`, 0), `{"op":"node","id":"0","attrs":{"image":"x.png","label":"<b>"}}`)...)
	d.solve(after)
	command := exec.CommandContext(t.Context(), dot, "-Tplain")
	command.Stdin = strings.NewReader(d.cli("", "export", "--format", "dot").expect(t, 0).stdout)
	drawn := string(must(command.CombinedOutput()))
	places := map[string][2]float64{}
	for _, m := range regexp.MustCompile(`(?m)^node (\S+) (\S+) (\S+)`).FindAllStringSubmatch(drawn, -1) {
		places[m[1]] = [2]float64{must(strconv.ParseFloat(m[2], 64)), must(strconv.ParseFloat(m[3], 64))}
	}
	if len(places) != 31 || strings.Contains(drawn, "Warning") {
		t.Fatalf("Graphviz says:\n%s", drawn)
	}
	at := must(d.Coords(t.Context(), api.CoordsRequest{IDs: []api.ID{"0", "9", "25"}})).Nodes
	stretch := func(a, b api.Node) float64 {
		return math.Hypot(places[a.ID][0]-places[b.ID][0], places[a.ID][1]-places[b.ID][1]) /
			math.Hypot(float64(a.Coords[0]-b.Coords[0]), float64(a.Coords[1]-b.Coords[1]))
	}
	if math.Abs(stretch(at[0], at[1])/stretch(at[1], at[2])-1) > 0.01 {
		t.Errorf("Graphviz moved the nodes: %v against %v", places, at)
	}
}

func TestPicturesShowTheClassesAndKeepTextAsText(t *testing.T) {
	t.Parallel()
	d, folder := serve(t, manual(t)), t.TempDir()
	events := append(mesh(0, 40), edge(`</text><script>\u0001`, 0))
	for i := range 40 {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"attrs":{"side":"%c&"}}`, i, 'a'+i/20))
	}
	d.solve(d.send(api.DefaultSpace, events...))
	d.cli("", "plot", "-o", filepath.Join(folder, "m.png"), "--size", "400").expect(t, 0)
	img, pixels := must(png.Decode(bytes.NewReader(must(os.ReadFile(filepath.Join(folder, "m.png")))))), map[string]int{}
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			r, g, b, _ := img.At(x, y).RGBA()
			pixels[fmt.Sprintf("%02x%02x%02x", r>>8, g>>8, b>>8)]++
		}
	}
	if pixels["3f74e0"] < 200 || pixels["f29a18"] < 200 || pixels["e5484d"] > 0 {
		t.Errorf("the first three classes have %d, %d and %d pixels", pixels["3f74e0"], pixels["f29a18"], pixels["e5484d"])
	}
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	check(t, xml.Unmarshal([]byte(d.cli("", "plot", "-o", "-", "--format", "svg").expect(t, 0).stdout), &svg))
	outcome{stdout: strings.Join(svg.Texts, "\n")}.expect(t, 0, "</text><script>", "a& (20)", "(none) (1)")
	d.cli("", "plot", "--color", "sidle").expect(t, 1, `"side"`)
	for _, input := range []string{"a a\n", "a b\n"} {
		run(t, input, "embed", "-", "--dim", "1", "--color", "distortion", "-o", "tiny.png").expect(t, 0)
	}
}
