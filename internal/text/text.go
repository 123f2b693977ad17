// Package text turns the texts of nodes into vectors. It has the built-in encoder, and what a space must
// know of an outside one. It has no clock, socket or disk.
package text

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"
	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
)

// Encoder is an outside one.
type Encoder interface {
	// Encode returns a result for each text, of which none is empty. After an error all may be tried again.
	Encode(ctx context.Context, texts []string) ([]Result, error)
}

// Result is a text's vector, or why the encoder gives it none.
type Result struct {
	Vector  []float32
	Refusal string
}

// Spec says how nodes get their vectors. The zero value leaves that to the user.
type Spec struct {
	Attrs   []string `json:"attrs"`
	Encoder string   `json:"encoder"`
	Model   string   `json:"model,omitempty"` // behind the name of an outside encoder
}

// SpecOf returns that of some settings. models has those of the outside encoders, by name.
func SpecOf(s *api.Settings, models map[string]string) Spec {
	if len(s.Text) == 0 {
		return Spec{}
	}
	return Spec{Attrs: s.Text, Encoder: s.Encoder, Model: models[s.Encoder]}
}

// IsZero reports whether no vectors are made of texts.
func (s Spec) IsZero() bool { return len(s.Attrs) == 0 }

// Builtin reports whether the built-in encoder makes them.
func (s Spec) Builtin() bool { return s.Encoder == api.Builtin }

// Equal reports whether two specs give the same vectors.
func (s Spec) Equal(other Spec) bool {
	return s.Encoder == other.Encoder && s.Model == other.Model && slices.Equal(s.Attrs, other.Attrs)
}

// Of returns the text of a node with some attributes.
func (s Spec) Of(attrs string) string { return Of(attrs, s.Attrs) }

// Of returns the named attributes of a JSON object as one text, with a line for each value, and
// trimmed by Cut. Lists and objects give all their values, and dots in a name descend into objects.
func Of(attrs string, names []string) string {
	var lines []string
	for _, name := range names {
		lines = appendValues(lines, find(gjson.Parse(attrs), name))
	}
	return Cut(strings.Join(lines, "\n"))
}

// find takes a name literally, where a path of gjson's would read signs in it.
func find(object gjson.Result, name string) (found gjson.Result) {
	object.ForEach(func(key, value gjson.Result) bool {
		if key.Str == name {
			found = value
		} else if rest, ok := strings.CutPrefix(name, key.Str); ok && rest[0] == '.' && value.IsObject() {
			found = find(value, rest[1:])
		}
		return !found.Exists()
	})
	return found
}

func appendValues(lines []string, v gjson.Result) []string {
	if v.Type == gjson.JSON {
		v.ForEach(func(_, item gjson.Result) bool {
			lines = appendValues(lines, item)
			return true
		})
	} else if line := strings.TrimSpace(v.String()); line != "" {
		lines = append(lines, line)
	}
	return lines
}

// Cut returns what an encoder gets of a text: the whole characters within api.MaxTextBytes, without space around them.
func Cut(text string) string {
	text = strings.TrimSpace(text)
	end := min(len(text), api.MaxTextBytes)
	for end > 0 && end < len(text) && !utf8.RuneStart(text[end]) {
		end--
	}
	return strings.TrimSpace(text[:end])
}

// Hash tells a text from the one that has replaced it.
func Hash(text string) uint64 { return xxhash.Sum64String(text) }
