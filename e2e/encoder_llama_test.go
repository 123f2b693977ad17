package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/modelserver"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func TestTextsAreEncodedByLlamaCpp(t *testing.T) {
	t.Parallel()
	llama, err := exec.LookPath("llama-server")
	if err != nil {
		t.Skip("llama-server is not installed; conda-forge has it as llama.cpp")
	}
	const key, count = "sk-Zq8Jx4Tn7vWb2Lr9", 200
	topics := [][]string{strings.Fields("card declined payment bank charge refund"), strings.Fields("parcel late courier address tracking box")}
	model := tempFile(t, "tiny.gguf", string(modelserver.TinyBERT(append(topics[0], topics[1]...))))
	address := must(testbed.FreeAddress(t.Context()))
	host, port, _ := net.SplitHostPort(address)
	start := func(pooling string) (stop func()) {
		var output bytes.Buffer
		server := exec.CommandContext(t.Context(), llama, "-m", model, "--embeddings", "--pooling", pooling, "--host", host, "--port", port, "--api-key", key, "-t", "1")
		server.Stdout, server.Stderr = &output, &output
		check(t, server.Start())
		stop = func() { _, _ = server.Process.Kill(), server.Wait() } // it may have ended
		t.Cleanup(func() {
			if stop(); t.Failed() {
				t.Log(output.String()[max(0, output.Len()-4000):])
			}
		})
		return stop
	}

	d := serve(t, ownModel(t, "http://"+address, "key: "+key))
	random, events := rand.New(rand.NewPCG(1, 2)), []string{ticketEvent("long", strings.Repeat("card ", 1000))}
	for k := range count {
		var words []string
		for range 8 {
			words = append(words, topics[k%2][random.IntN(6)])
		}
		events = append(events, ticketEvent(fmt.Sprint(k%2, "-", k), strings.Join(words, " ")))
	}
	sent := d.send("default", events...)
	d.awaitReason("does not answer")
	stop := start("none")
	d.awaitReason("400 Bad Request")
	stop()

	start("mean")
	sent.TimeoutMS = 60_000
	if s := d.status(sent); s.Vectors != count || s.VectorLength != modelserver.TinyLength || s.Rejected != 1 {
		t.Fatalf("got %+v", s)
	}
	t.Log(d.cli("", "rejected").expect(t, 0, `"long"`, "refused its text").stdout)
	for _, n := range must(d.Near(t.Context(), api.NearRequest{Text: "courier late parcel", K: 30})).Nodes {
		if !strings.HasPrefix(n.ID, "1-") {
			t.Errorf("the phrase finds %s", n.Attrs)
		}
	}
}
