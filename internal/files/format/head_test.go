package format

import (
	"io"
	"strings"
	"testing"
)

// closing is a Sink that ends a pipe with some more text once it has its first edge.
type closing struct {
	collected
	out  *io.PipeWriter
	more string
}

func (c *closing) Edge(e Edge) error {
	if len(c.edges) == 0 {
		go func() {
			_, _ = io.WriteString(c.out, c.more)
			c.out.Close()
		}()
	}
	return c.collected.Edge(e)
}

func TestAPipeThatPausesLosesNothing(t *testing.T) {
	for more, want := range map[string]string{"": "a>b b>c", "d\nd,e\n": "a>b b>cd d>e"} {
		in, out := io.Pipe()
		go func() { _, _ = io.WriteString(out, "source,target\na,b\nb,c") }()
		sink := &closing{out: out, more: more}
		_, err := Read(in, "-", Options{Live: true}, sink)
		if got := strings.Join(sink.edges, " "); err != nil || got != want {
			t.Errorf("with %q after the pause: %q, %v; want %q", more, got, err, want)
		}
	}
}
