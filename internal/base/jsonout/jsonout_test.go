package jsonout

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"testing"
)

func TestStreamWritesWhatAnEncoderDoes(t *testing.T) {
	type node struct{ ID string }
	type reply struct {
		Space string `json:"space"`
		Nodes []node `json:"nodes"`
		Next  string `json:"next"`
	}
	for _, count := range []int{0, 1, 5, 20_000} {
		for _, escape := range []bool{false, true} {
			v := &reply{Space: `"nodes":[]`, Nodes: slices.Repeat([]node{{"<é>"}}, count), Next: "x"}
			var got, want bytes.Buffer
			encoder := json.NewEncoder(&want)
			encoder.SetEscapeHTML(escape)
			if err := errors.Join(Stream(&got, v, escape), encoder.Encode(v)); err != nil || got.String() != want.String() {
				t.Errorf("%d nodes give %.200s, %v", count, &got, err)
			}
		}
	}
}
