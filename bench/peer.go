package main

import (
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/graph"
)

//go:embed peers.py
var peerScript []byte

// job is the input of a peer. Slices go through files, and the rest as JSON.
type job map[string]any

// graphJob lists each edge once.
func graphJob(g *graph.Frozen) job {
	var i, j []int32
	for a := range int32(g.Nodes()) {
		for _, to := range g.To[g.Start[a]:g.Start[a+1]] {
			if to < a {
				i, j = append(i, to), append(j, a)
			}
		}
	}
	return job{"n": g.Nodes(), "i": i, "j": j}
}

// answer is what a peer gave. Its time leaves out imports and compilation.
type answer struct {
	measured
	Name    string // with its version
	Seconds float64
	Figures map[string]float64
	Missing string // why it could not run
}

// peer runs a function of peers.py, and reports false if the Python lacks its package.
func (b *bench) peer(function string, input job) (a answer, ok bool) {
	if _, err := exec.LookPath(b.python); err != nil {
		return answer{Missing: fmt.Sprintf("left out: there is no %s", b.python)}, false
	}
	return b.script(b.python, peerScript, input, func(folder string, scalars job) []string {
		return []string{function, folder, string(must(json.Marshal(scalars)))}
	})
}

// script has an interpreter run some text, with the input's slices in a folder.
func (b *bench) script(interpreter string, text []byte, input job, args func(folder string, scalars job) []string) (a answer, ok bool) {
	folder := must(os.MkdirTemp(b.folder, "peer-"))
	defer os.RemoveAll(folder)
	scalars := job{}
	for name, value := range input {
		switch value.(type) {
		case []int32, []float32:
			check(os.WriteFile(filepath.Join(folder, name), must(binary.Append(nil, binary.NativeEndian, value)), 0o600))
		default:
			scalars[name] = value
		}
	}
	script := filepath.Join(folder, "script")
	check(os.WriteFile(script, text, 0o600))
	command := exec.CommandContext(b.ctx, interpreter, append([]string{script}, args(folder, scalars)...)...)
	// These would tie OpenBLAS to a slower processor than the one it finds.
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "OPENBLAS_CORETYPE=") || strings.HasPrefix(v, "OPENBLAS_L2_SIZE=")
	})
	_, a.measured = execute(command)
	check(json.Unmarshal(must(os.ReadFile(filepath.Join(folder, "answer"))), &a))
	a.took = time.Duration(a.Seconds * float64(time.Second))
	if data, err := os.ReadFile(filepath.Join(folder, "x")); err == nil {
		a.x = make([]float32, len(data)/4)
		must(binary.Decode(data, binary.NativeEndian, a.x))
	}
	return a, a.Missing == ""
}

// timedPeer is peer with the median time of several runs.
func (b *bench) timedPeer(function string, input job) (a answer, ok bool) {
	a.measured = b.repeat(func() measured {
		if a.Missing == "" {
			a, ok = b.peer(function, input)
		}
		return a.measured
	})
	return a, ok
}
