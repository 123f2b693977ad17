package load

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"

	"github.com/embedd/embedd/api"
)

// previewed is how many events a dry run shows.
const previewed = 10

// Preview reads the files as Publish does, and returns the first events, or all of a mapping.
// It leaves out what --replace would delete, which only the daemon knows.
func Preview(ctx context.Context, in Input, opt Options) (first []json.RawMessage, _ Result, _ error) {
	out := &sender{dry: true, previewed: previewed}
	if opt.Mapping != nil {
		out.previewed = math.MaxInt
	}
	result, err := publish(ctx, out, in, opt)
	return out.preview, result, err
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
