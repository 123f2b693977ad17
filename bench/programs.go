package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// This file has the peers that are not Python's.

//go:embed uwot.R
var uwotScript []byte

// uwot takes the name of one of its script's presets.
func (b *bench) uwot(set *testbed.Set, settings job) (answer, bool) {
	preset := cmp.Or(settings["preset"], any("default"))
	if exec.CommandContext(b.ctx, b.rscript, "-e", "library(uwot); library(RcppHNSW)").Run() != nil {
		return answer{Missing: fmt.Sprintf("left out: there is no %s with uwot and RcppHNSW", b.rscript)}, false
	}
	return b.script(b.rscript, uwotScript, job{"vectors": slices.Concat(set.Vectors...)}, func(folder string, _ job) []string {
		return []string{fmt.Sprint(preset), folder, strconv.Itoa(len(set.Vectors))}
	})
}

// sfdp runs Graphviz's layout for large graphs. Its time is that of the whole process, which is spared
// sizing labels, removing overlaps and routing edges.
func (b *bench) sfdp(set *testbed.Set, _ job) (a answer, ok bool) {
	version, err := exec.CommandContext(b.ctx, "sfdp", "-V").CombinedOutput()
	if err != nil {
		return answer{Missing: "left out: there is no sfdp"}, false
	}
	g, dot := set.Frozen, []byte("graph {\n")
	for i := range g.Nodes() {
		dot = fmt.Appendf(dot, "%d\n", i)
		for _, j := range g.To[g.Start[i]:g.Start[i+1]] {
			if int(j) < i {
				dot = fmt.Appendf(dot, "%d--%d\n", j, i)
			}
		}
	}
	command := exec.CommandContext(b.ctx, "sfdp", "-Nshape=point", "-Goverlap=true", "-Gsplines=none", "-Tplain")
	command.Stdin = bytes.NewReader(append(dot, '}'))
	output, m := execute(command)
	m.x = make([]float32, 2*g.Nodes())
	for line := range strings.Lines(string(output)) {
		var i int
		var x, y float32
		if _, err := fmt.Sscanf(line, "node %d %f %f", &i, &x, &y); err == nil {
			m.x[2*i], m.x[2*i+1] = x, y
		}
	}
	_, number, _ := strings.Cut(string(version), "version ")
	return answer{measured: m, Name: "sfdp " + strings.Fields(number + " ?")[0], Seconds: m.took.Seconds()}, true
}
