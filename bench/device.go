package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/embedd/embedd/api"
)

// device sets embed on the machine's best OpenCL device beside the CPU. A first run, which is not timed, fills the
// driver's cache of compiled kernels and tells what did the work.
func (b *bench) device() {
	table("data", "measure", "on the CPU", "on the device", "times faster", "device")
	for _, name := range b.wanted("cora", "facebook", "Fashion-MNIST", "luxembourg_osm") {
		c, args := b.newComparison(name, "--device", "cpu"), []string{"--device", "gpu"}
		if c.set.Labels == nil {
			args = append(args, "--preserve", api.Distances)
		}
		said, err := exec.CommandContext(b.ctx, b.binary, append([]string{"embed", c.set.Path, "-o", filepath.Join(b.folder, "map.csv")}, args...)...).CombinedOutput()
		_, rest, found := strings.Cut(string(said), "on the device ")
		if err != nil || !found {
			check(fmt.Errorf("%w\n%s", err, said))
		}
		used, _, _ := strings.Cut(rest, "\n")
		onDevice := attempt{measured: b.repeat(func() measured { return b.embed(c.set, args...) })}
		onDevice.Quality = c.score(onDevice.x)
		row(name, c.ours.Measure, c.ours, onDevice, ratio(c.ours.took, onDevice.took), used)
	}
}
