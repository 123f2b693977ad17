package e2e

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os/exec"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestExitStatuses(t *testing.T) {
	t.Parallel()
	for _, args := range []string{
		"frobnicate", "status --frobnicate", "coords", "load", "load a --add --replace", "status --space a.b",
		"embed - --dim 0", "embed - --set dims=3", "embed - -o map.docx", "embed - --columns source,goal",
	} {
		run(t, "", strings.Fields(args)...).expect(t, 2, "--help")
	}
	run(t, "", "embed", "missing.csv").expect(t, 1, "missing.csv")
	run(t, "", "embed", "-").expect(t, 1, "no nodes")
	run(t, "a,b,1\nb,c,heavy\n", "embed", "-", "--columns", "source,target,weight").expect(t, 1, "line 2", `"heavy"`)
	run(t, "", "version").expect(t, 0, "kernels")
	run(t, "", "completion", "bash").expect(t, 0, "__start_embedd")

	d := serve(t)
	d.cli(edge("a", "b")+"\n"+edge("a", "c", `,"distance":-1`), "load", "-").expect(t, 1, "line 2: refused", "2 nodes")
	d.Kill()
	d.cli("", "status").expect(t, 1, "embedd serve")
}

func weights(d *deployment) map[string]float64 {
	all := map[string]float64{}
	for e, err := range d.AllEdges(d.t.Context(), api.EdgesRequest{All: true, Limit: 2}) {
		check(d.t, err)
		all[min(e.Source, e.Target)+max(e.Source, e.Target)] = e.Weight
	}
	return all
}

func TestLoadSumsAddsAndReplaces(t *testing.T) {
	t.Parallel()
	d, file := serve(t, manual(t)), "Weight,Target,Source\n2,b,a\n3,a,b\n1,c,b\n1,d,c\n"
	for _, step := range []struct {
		text, flag string
		want       map[string]float64
	}{
		{file, "--rate=0", map[string]float64{"ab": 5, "bc": 1, "cd": 1}},
		{file, "--rate=1000", map[string]float64{"ab": 5, "bc": 1, "cd": 1}},
		{file, "--add", map[string]float64{"ab": 10, "bc": 2, "cd": 2}},
	} {
		if d.cli(step.text, "load", "-", step.flag).expect(t, 0); !reflect.DeepEqual(weights(d), step.want) {
			t.Fatalf("%s gave %v", step.flag, weights(d))
		}
	}
	d.cli("", "load", tempFile(t, "bad.csv", file+"x,b,a\n"), "--add").expect(t, 1, "line 6")
	d.cli("", "load", "--nodes", tempFile(t, "n.csv", "id,team,age\na,red,3\nb,blue,4\n")).expect(t, 0)
	d.solve(api.Request{})
	before := d.nodes(api.Request{})
	d.cli("a b\na c\nc e\n", "load", "-", "--replace", "--nodes", tempFile(t, "n.csv", "id,team\na,green\n")).expect(t, 0, "4 nodes and 3 edges")
	after := d.nodes(api.Request{})
	if !reflect.DeepEqual(weights(d), map[string]float64{"ab": 1, "ac": 1, "ce": 1}) || !reflect.DeepEqual(after[0].Coords, before[0].Coords) ||
		string(after[0].Attrs) != `{"team":"green"}` || string(after[1].Attrs) != `{}` {
		t.Errorf("--replace gave %v and %s", weights(d), fmt.Sprintf("%s", []any{after[0].Attrs, after[1].Attrs}))
	}
	d.cli("", "load", "-", "--replace").expect(t, 1, "empty")
}

func TestLoadFollowsAnOpenPipe(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	command := exec.CommandContext(t.Context(), binary, "load", "-", "--server", d.NATS)
	pipe := must(command.StdinPipe())
	check(t, command.Start())
	for k, line := range []string{"a b\n", "b c\nb a\n"} {
		must(io.WriteString(pipe, line))
		eventually(t, "the rows have arrived", func() bool {
			s, err := d.Status(t.Context(), api.StatusRequest{})
			return err == nil && s.Edges == k+1 && weights(d)["ab"] == float64(k+1)
		})
	}
	check(t, pipe.Close())
	check(t, command.Wait())
}

func TestEmbedWritesCSVToScale(t *testing.T) {
	t.Parallel()
	text := "from,to,length\n007,1e5,3\n1e5,NA,4\nNA,007,5\n"
	o := run(t, text, "embed", "-", "--preserve", "distances").expect(t, 0, "3 nodes and 3 edges")
	rows := must(csv.NewReader(strings.NewReader(o.stdout)).ReadAll())
	at := func(row, axis int) float64 { return must(strconv.ParseFloat(rows[row][axis], 64)) }
	if fmt.Sprint(rows[0], rows[1][0], rows[2][0], rows[3][0]) != "[id x y]0071e5NA" || math.Abs(math.Hypot(at(1, 1)-at(3, 1), at(1, 2)-at(3, 2))-5) > 1e-3 {
		t.Errorf("got %v", rows)
	}
	if run(t, text, "embed", "-", "--preserve", "distances").stdout != o.stdout {
		t.Error("the same seed gave another map")
	}
	run(t, text, "embed", "-", "--dim", "4").expect(t, 0, "id,x1,x2,x3,x4\n")
	run(t, edge("a", "b")+"\n"+`{"op":"node","id":"a","pin":[3,7]}`, "embed", "-").expect(t, 0, "a,3,7\n")
}
