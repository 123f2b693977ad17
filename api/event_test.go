package api

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/base/jsonout"
)

func TestAnEventIsWrittenAsItsTagsSay(t *testing.T) {
	full := reflect.ValueOf(Event{
		Op: OpNode, ID: "<é\u2028\"\\\n>", Source: "a b", Target: "\x7f", Attrs: map[string]any{"k": nil}, Vector: append(make(Vector, 400), 1.5), Pin: []float32{0.1},
		Weight: new(-0.1), Add: new(1e21), Distance: new(1e-7), Settings: map[string]any{"dim": 3}, Time: time.Unix(1e9, 1500).In(time.FixedZone("", 3600)),
		Start: []float32{2}, Expires: new(false), Cluster: 7, Part: 8, Name: "n", Remove: []string{},
	})
	for k := range full.NumField() {
		e := Event{Op: OpEdge, Source: "s"}
		reflect.ValueOf(&e).Elem().Field(k).Set(full.Field(k))
		type tagged Event
		want, _ := jsonout.Marshal(tagged(e))
		if got, err := e.AppendJSON([]byte("x")); err != nil || string(got) != "x"+string(want) || full.Field(k).IsZero() {
			t.Errorf("%s gives %s, %v; want %s", full.Type().Field(k).Name, got, err, want)
		}
	}
	for _, e := range []Event{{Weight: new(math.NaN())}, {Add: new(math.Inf(1))}, {ID: "\xff"}, {Time: time.Unix(1e12, 0)}} {
		if text, err := e.MarshalJSON(); err == nil {
			t.Errorf("%s is no sound event", text)
		}
	}
}
