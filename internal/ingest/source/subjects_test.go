package source

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

func TestWhatAStreamStoresASubjectAs(t *testing.T) {
	for _, c := range []struct{ subject, from, to, want string }{
		{"a.b.>", "a.>", "x.>", "x.b.>"},
		{"a.b", "", "x.>", "x.a.b"},
		{"a.>", "a.b.*", "x.$1", "a.>, x.*"},
		{"a.b.*", "a.*.*", "a.{{wildcard(2)}}.{{ Wildcard(1) }}", "a.*.b"},
		{"a.b", "a.*", "a.{{partition(3,1)}}.{{wildcard(1)}}", "a.*.b"},
		{"a.*.>", "a.*.>", "x.{{split(1,-)}}.y.>", "x.>"},
		{"a.b", "c.>", "x.>", "a.b"},
	} {
		config := jetstream.StreamConfig{SubjectTransform: &jetstream.SubjectTransformConfig{Source: c.from, Destination: c.to}}
		if got := (subjects{c.subject}).storedAs(config).String(); got != c.want {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}
