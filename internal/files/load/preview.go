package load

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/embedd/embedd/api"
)

// previewed is how many events a dry run shows.
const previewed = 10

// Preview reads the files as Publish does, and returns the first events with the number of all.
// It leaves out what --replace would delete, which only the daemon knows.
func Preview(ctx context.Context, in Input, opt Options) (first []json.RawMessage, total int, err error) {
	out := &sender{preview: []json.RawMessage{}}
	result, err := publish(ctx, out, in, opt)
	if err != nil {
		return nil, 0, err
	}
	return out.preview, result.Events, nil
}

// readable encodes an event with its vector as numbers, and not as base64.
func readable(e api.Event) ([]byte, error) {
	vector := []float32(e.Vector)
	e.Vector = nil
	text, err := e.MarshalJSON()
	if err != nil || vector == nil {
		return text, err
	}
	numbers, err := json.Marshal(vector)
	return fmt.Appendf(bytes.TrimSuffix(text, []byte("}")), `,"vector":%s}`, numbers), err
}
