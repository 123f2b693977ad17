package livemap_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/steady"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/livemap"
)

func TestTextsGiveNamedTopicsAndOutlastASave(t *testing.T) {
	ctx, topics := t.Context(), []string{"invoice", "password", "delivery"}
	others := strings.Fields("wrong late missing again today urgent broken lost new old first second")
	ticket := func(i int) api.Event {
		body := fmt.Sprintf("%s %s, the %s is %s", others[i/3%12], topics[i%3], topics[i%3], others[i/36%12])
		return api.Event{Op: api.OpNode, ID: strconv.Itoa(i), Attrs: map[string]any{"body": body, "team": "team " + others[i%3]}}
	}
	m, err := livemap.New(map[string]any{"text": "body"})
	for i := 0; i < 150 && err == nil; i++ {
		err = m.Apply(ticket(i))
	}
	if err == nil {
		_, err = m.Solve(ctx, api.SolveRequest{})
	}
	var saved bytes.Buffer
	if err != nil || m.Save(&saved) != nil {
		t.Fatal(err)
	}
	clusters, _ := m.Clusters(ctx, api.ClustersRequest{})
	for _, topic := range topics {
		if !slices.ContainsFunc(clusters.Clusters, func(c api.Cluster) bool { return strings.Contains(c.Name, topic) && !strings.Contains(c.Name, "team") }) {
			t.Errorf("none is named for %s: %+v", topic, clusters.Clusters)
		}
	}
	loaded, err := livemap.Load(&saved)
	if err != nil {
		t.Fatal(err)
	}
	var replies []*api.NearReply
	for _, each := range []*livemap.Map{m, loaded} {
		err := each.Apply(ticket(151))
		near, nearErr := each.Near(ctx, api.NearRequest{Text: "Passwords"})
		if err != nil || nearErr != nil || !bytes.Contains(near.Nodes[9].Attrs, []byte("password")) {
			t.Fatalf("got %+v, %v, %v", near, err, nearErr)
		}
		replies = append(replies, near)
	}
	if !reflect.DeepEqual(replies[0], replies[1]) {
		t.Errorf("the loaded map answers %+v, want %+v", replies[1], replies[0])
	}
}

func TestStreamedTextsFindTheirIntents(t *testing.T) {
	testbed.NeedData(t)
	texts, labels, err := testbed.Intents()
	if err != nil {
		t.Fatal(err)
	}
	const batches = 5
	s := steady.Stream{Blobs: testbed.Blobs{Labels: labels}, Texts: texts, Batch: len(texts) / batches, Batches: batches, Settings: map[string]any{"text": "text"}}
	r, err := steady.Replay(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	accuracy, agreement := r.Last().Accuracy(t.Context()), r.Last().Agreement()
	if t.Logf("the label accuracy is %.3f, and the AMI %.3f", accuracy, agreement); accuracy < 0.83 || agreement < 0.74 {
		t.Fail()
	}
}
