package e2e

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestPackedBitsAskAndThenKeepTheirTopics(t *testing.T) {
	const topics, rows, width = 10, 300, 32
	source := rand.New(rand.NewPCG(3, 4))
	file := fmt.Appendf(nil, "\x93NUMPY\x01\x00\x46\x00%-70s", fmt.Sprintf("{'descr': '|u1', 'fortran_order': False, 'shape': (%d, %d), }", rows, width))
	centres, labels := make([]byte, topics*width), "id,topic\n"
	for k := range centres {
		centres[k] = byte(source.Uint32())
	}
	for i := range rows {
		for _, b := range centres[i%topics*width:][:width] {
			file = append(file, b^byte(source.Uint32()&source.Uint32())) // a quarter of the bits flip
		}
		labels += fmt.Sprintf("%d,t%d\n", i, i%topics)
	}
	packed := tempFile(t, "packed.npy", string(file))
	run(t, "", "embed", packed).expect(t, 2, "--bits ", "--bits=false")
	out := run(t, "", "report", packed, "--bits", "--nodes", tempFile(t, "labels.csv", labels), "--group-by", "topic", "--json").expect(t, 0).stdout
	if !strings.Contains(strings.Join(strings.Fields(out), ""), `"label_accuracy":1`) {
		t.Errorf("the report is %s", out)
	}
}
