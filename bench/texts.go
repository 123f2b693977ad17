package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// textPipelines are the peer's settings: as BERTopic has them without a model, and with the features and the length
// that suit short texts. Only those with two dimensions give a map as well as the topics.
var textPipelines = []job{
	{"letters": false, "length": 100, "dim": 5},
	{"letters": false, "length": 300, "dim": 2},
	{"letters": true, "length": 300, "dim": 2},
	{"letters": true, "length": 300, "dim": 5},
}

// intentsFile writes the texts of clinc150 in random order, since the data set has them by label.
func (b *bench) intentsFile() (set *testbed.Set, texts []string) {
	texts, labels, err := testbed.Intents()
	check(err)
	source := rng.New(1)
	for i := range texts {
		j := source.IntN(i + 1)
		texts[i], texts[j], labels[i], labels[j] = texts[j], texts[i], labels[j], labels[i]
	}
	set = &testbed.Set{Name: "clinc150", Path: filepath.Join(b.folder, "intents.csv"), Labels: labels}
	rows := [][]string{{"id", "text"}}
	for i, line := range texts {
		set.Graph.Add(strconv.Itoa(i))
		rows = append(rows, []string{strconv.Itoa(i), line})
	}
	var file bytes.Buffer
	check(csv.NewWriter(&file).WriteAll(rows))
	check(os.WriteFile(set.Path, file.Bytes(), 0o600))
	return set, texts
}

// fromTexts goes from a file of texts to their map and topics.
func (b *bench) fromTexts() {
	set, texts := b.intentsFile()
	table("tool", "from the file to the topics", "times embed's", "label accuracy", "AMI", "topics")
	var ours time.Duration
	show := func(tool string, took time.Duration, x []float32, topics []int) {
		var accuracy, seconds, times any = "", "", ""
		if x != nil {
			accuracy = b.score(set, x)
		}
		if took > 0 {
			seconds, times = took, ratio(took, ours)
		}
		row(tool, seconds, times, accuracy, testbed.AdjustedMutualInformation(topics, set.Labels), len(slices.Compact(slices.Sorted(slices.Values(topics)))))
	}
	var output []byte
	ours = b.repeat(func() (m measured) {
		output, m = execute(exec.CommandContext(b.ctx, b.binary, "embed", set.Path, "--text", "text", "--with", "cluster_name,cluster"))
		return m
	}).took
	x, topics := must(set.ReadPart(output, len(texts))), make([]int, len(texts))
	for _, cells := range must(csv.NewReader(bytes.NewReader(output)).ReadAll())[1:] {
		topics[must(strconv.Atoi(cells[0]))], _ = strconv.Atoi(cells[len(cells)-1]) // which is empty for none
	}
	b.save("embed", set, x)
	show("`embed`", ours, x, topics)

	d := b.serve()
	defer d.close()
	showSpace := func(tool string, took time.Duration, s *space) {
		for i, n := range s.nodes(set) {
			topics[i] = n.Cluster
		}
		show(tool, took, s.coords(set), topics)
	}
	loaded := d.space(manual...)
	took := timed(func() {
		execute(exec.CommandContext(b.ctx, b.binary, "load", set.Path, "--text", "text", "--server", d.NATS, "--space", loaded.name))
		loaded.solve()
	})
	showSpace("`load` and `solve`", took, loaded)
	showSpace("streamed, over 30 snapshots", 0, d.streamTexts(texts, 30))

	for _, settings := range textPipelines {
		a, ok := b.timedPeer("topics_of_texts", job{"path": set.Path, "labels": labelNumbers(set.Labels), "settings": settings})
		if !ok {
			row("TF-IDF, SVD, UMAP and HDBSCAN", a.Missing, "", "", "", "")
			return
		}
		for i, topic := range a.x[:len(texts)] {
			topics[i] = int(topic)
		}
		features := map[any]string{false: "words", true: "words and letters"}[settings["letters"]]
		if x = nil; settings["dim"] == 2 {
			x = a.x[len(texts):]
		}
		show(fmt.Sprintf("TF-IDF of %s, SVD to %d, %s to %d, HDBSCAN from %.0f", features, settings["length"], a.Name, settings["dim"], a.Figures["size"]), a.took, x, topics)
	}
}

// streamTexts sends texts in equal steps, with a re-solve after each.
func (d *daemon) streamTexts(texts []string, steps int) *space {
	s := d.space(append(manual, "text", "text")...)
	for step := range steps {
		var events []api.Event
		for i := step * len(texts) / steps; i < (step+1)*len(texts)/steps; i++ {
			events = append(events, api.Event{Op: api.OpNode, ID: strconv.Itoa(i), Attrs: map[string]any{"text": texts[i]}})
		}
		s.send(events...)
		s.solve()
	}
	return s
}

func labelNumbers(labels []string) (numbers []int32) {
	all := slices.Compact(slices.Sorted(slices.Values(labels)))
	for _, label := range labels {
		k, _ := slices.BinarySearch(all, label)
		numbers = append(numbers, int32(k))
	}
	return numbers
}
