package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/num/methods"
)

// The values of Settings.Preserve.
const (
	Neighbors = "neighbors"
	Distances = "distances"
)

// The values of Settings.Clock.
const (
	ClockAuto   = "auto"   // as any until the space has seen an event with its own time, and then as events
	ClockAny    = "any"    // an event without a time takes that of its message
	ClockEvents = "events" // only an event with its own time moves the clock
)

// Builtin is the value of Settings.Encoder that needs no model and no network.
const Builtin = "builtin"

// Settings are the settings of a space; docs/settings.md explains each.
type Settings struct {
	Preserve   string          `json:"preserve"`
	Dim        int             `json:"dim"`
	Seed       int64           `json:"seed"`
	Constraint string          `json:"constraint"`
	Attractive Function        `json:"attractive"`
	Repulsive  Function        `json:"repulsive"`
	Loss       Function        `json:"loss"`
	Pairs      string          `json:"pairs"`
	Method     string          `json:"method"`
	Metric     string          `json:"metric"`
	K          int             `json:"k"`
	Text       []string        `json:"text,omitempty" doc:"The attributes whose text makes a node's vector."`
	Encoder    string          `json:"encoder"`
	Window     Duration        `json:"window"`
	HalfLife   Duration        `json:"half_life"`
	Clock      string          `json:"clock"`
	Resolve    Resolve         `json:"resolve"`
	Stability  float64         `json:"stability"`
	Keep       int             `json:"keep"`
	Clusters   ClusterSettings `json:"clusters"`
	Tuning
}

// Tuning has the settings of single methods. A zero value is the default.
type Tuning struct {
	Normalized bool     `json:"normalized,omitempty"`
	Kernel     Function `json:"kernel,omitzero"`
	T          float64  `json:"t,omitempty"`
	Sample     float64  `json:"sample,omitempty"`
	Net        int      `json:"net,omitempty"`
	Prefix     int      `json:"prefix,omitempty"`
	Level      int      `json:"level,omitempty"`
	Restarts   int      `json:"restarts,omitempty"`
	Polish     *bool    `json:"polish,omitempty"`
}

// Resolve says when a space is re-solved without a request. A trigger of 0 is off.
type Resolve struct {
	Auto    bool     `json:"auto"`
	Every   Duration `json:"every"`
	Changed float64  `json:"changed"`
	Drift   float64  `json:"drift"`
	// Full is the longest that local re-solves may follow each other.
	Full Duration `json:"full"`
}

// ClusterSettings say how a snapshot's clusters are found and named.
type ClusterSettings struct {
	Auto       bool     `json:"auto"`
	Resolution float64  `json:"resolution" doc:"Higher gives more and smaller clusters."`
	MinSize    int      `json:"min_size" doc:"0 lets it grow with the space, from 3 to 50."`
	Text       []string `json:"text,omitempty" doc:"The attributes that names come from; by default they are found."`
}

// Naming returns the settings of the clusters as they apply: names come from Text, unless others are chosen.
func (s Settings) Naming() ClusterSettings {
	if len(s.Clusters.Text) == 0 {
		s.Clusters.Text = s.Text
	}
	return s.Clusters
}

// DefaultSettings returns the settings of a space that nobody configured.
func DefaultSettings() Settings {
	return Settings{
		Preserve: Neighbors, Dim: 2, Seed: 1, Constraint: "centered", Pairs: "paths", Method: methods.Default, Metric: Euclidean, K: 15,
		Attractive: Function{Name: "log1p", Params: map[string]float64{"exponent": 2}},
		Repulsive:  Function{Name: "log-ratio", Params: map[string]float64{"exponent": 2, "floor": 0.1}},
		Loss:       Function{Name: "kamada-kawai"},
		Resolve:    Resolve{Auto: true, Every: Duration(time.Minute), Changed: 0.1, Drift: 0.2, Full: Duration(time.Hour)},
		Stability:  1, Keep: 10, Clock: ClockAuto, Encoder: Builtin,
		Clusters: ClusterSettings{Auto: true, Resolution: 1},
	}
}

// setters returns, by key, the functions that check a JSON value and store it in s.
func (s *Settings) setters() map[string]func([]byte) error {
	return map[string]func([]byte) error{
		"preserve":        choice(&s.Preserve, Neighbors, Distances),
		"dim":             number(&s.Dim, 1, MaxDim, "a whole number"),
		"seed":            number(&s.Seed, -1<<63, 1<<63-1, "a whole number"),
		"constraint":      choice(&s.Constraint, "centered", "standardized"),
		"attractive":      function(&s.Attractive, attractive),
		"repulsive":       function(&s.Repulsive, repulsive),
		"loss":            function(&s.Loss, losses),
		"pairs":           choice(&s.Pairs, "paths", "edges"),
		"method":          choice(&s.Method, methods.Names()...),
		"normalized":      boolean(&s.Normalized),
		"kernel":          function(&s.Kernel, kernels),
		"t":               number(&s.T, 1e-9, 1e9, "a number"),
		"sample":          number(&s.Sample, 0.001, 1, "a share"),
		"net":             number(&s.Net, 2, 5000, "a whole number"),
		"prefix":          number(&s.Prefix, 1, 10, "a whole number"),
		"level":           number(&s.Level, 2, 20, "a whole number"),
		"restarts":        number(&s.Restarts, 1, 10_000, "a whole number"),
		"polish":          optionalBoolean(&s.Polish),
		"metric":          choice(&s.Metric, Euclidean, Cosine),
		"k":               number(&s.K, 1, 200, "a whole number"),
		"text":            attributeNames(&s.Text),
		"encoder":         encoderName(&s.Encoder),
		"window":          s.Window.UnmarshalJSON,
		"half_life":       s.HalfLife.UnmarshalJSON,
		"clock":           choice(&s.Clock, ClockAuto, ClockAny, ClockEvents),
		"resolve.auto":    boolean(&s.Resolve.Auto),
		"resolve.every":   s.Resolve.Every.UnmarshalJSON,
		"resolve.changed": number(&s.Resolve.Changed, 0, 1e9, "a number"),
		"resolve.drift":   number(&s.Resolve.Drift, 0, 1e9, "a number"),
		"resolve.full":    s.Resolve.Full.UnmarshalJSON,
		"stability":       number(&s.Stability, 0, 1000, "a number"),
		"keep":            number(&s.Keep, 1, 1000, "a whole number"),

		"clusters.auto":       boolean(&s.Clusters.Auto),
		"clusters.resolution": number(&s.Clusters.Resolution, 0.001, 1000, "a number"),
		"clusters.min_size":   number(&s.Clusters.MinSize, 0, 1e9, "a whole number"),
		"clusters.text":       attributeNames(&s.Clusters.Text),
	}
}

func choice(field *string, allowed ...string) func([]byte) error {
	return func(data []byte) error {
		if json.Unmarshal(data, field) != nil || !slices.Contains(allowed, *field) {
			last := len(allowed) - 1
			return fmt.Errorf("must be %s or %s, not %.60s", strings.Join(allowed[:last], ", "), allowed[last], data)
		}
		return nil
	}
}

func number[T int | int64 | float64](field *T, low, high T, kind string) func([]byte) error {
	return func(data []byte) error {
		if json.Unmarshal(data, field) != nil || *field < low || *field > high {
			return fmt.Errorf("must be %s from %v to %v, not %.60s", kind, low, high, data)
		}
		return nil
	}
}

func boolean(field *bool) func([]byte) error {
	return func(data []byte) error {
		if json.Unmarshal(data, field) != nil {
			return fmt.Errorf("must be true or false, not %.60s", data)
		}
		return nil
	}
}

// optionalBoolean points the field to a new value, since copies of the settings share the old one.
func optionalBoolean(field **bool) func([]byte) error {
	return func(data []byte) error {
		*field = new(bool)
		return boolean(*field)(data)
	}
}

// attributeNames takes a list, or one text with commas between the names.
func attributeNames(field *[]string) func([]byte) error {
	const most, longest = 16, 256
	return func(data []byte) error {
		var names []string
		var text string
		if json.Unmarshal(data, &text) == nil {
			for name := range strings.SplitSeq(text, ",") {
				if name = strings.TrimSpace(name); name != "" {
					names = append(names, name)
				}
			}
		} else if json.Unmarshal(data, &names) != nil {
			return fmt.Errorf("must be a list of the names of attributes, not %.60s", data)
		}
		if len(names) > most || slices.ContainsFunc(names, func(name string) bool { return name == "" || len(name) > longest }) {
			return fmt.Errorf("must have up to %d names, each of 1 to %d bytes", most, longest)
		}
		*field = names
		return nil
	}
}

// CheckEncoderName returns an error unless an encoder may have a name.
func CheckEncoderName(name string) error {
	if !encoderNames.MatchString(name) {
		return fmt.Errorf("must be the name of an encoder, of 1 to 64 letters, digits, dots, _ and -, not %.70q", name)
	}
	return nil
}

var encoderNames = regexp.MustCompile(`^[\w.-]{1,64}$`)

func encoderName(field *string) func([]byte) error {
	return func(data []byte) error {
		if json.Unmarshal(data, field) != nil {
			return fmt.Errorf("must be the name of an encoder, not %.60s", data)
		}
		return CheckEncoderName(*field)
	}
}

// sections has the settings that may be nested in an object, by the name of that.
var sections = map[string][]string{
	"resolve":  {"auto", "every", "changed", "drift", "full"},
	"clusters": {"auto", "resolution", "min_size", "text"},
}

// Patch holds some settings by their dotted keys, as JSON. null stands for a
// setting's default.
type Patch map[string]json.RawMessage

// UnmarshalJSON reads an object in which resolve and clusters may be nested or dotted.
func (p *Patch) UnmarshalJSON(data []byte) error {
	var flat map[string]json.RawMessage
	if json.Unmarshal(data, &flat) != nil {
		return errors.New("settings must be an object")
	}
	for _, section := range slices.Sorted(maps.Keys(sections)) {
		nested, ok := flat[section]
		if !ok {
			continue
		}
		var inner map[string]json.RawMessage
		keys := sections[section]
		if last := len(keys) - 1; json.Unmarshal(nested, &inner) != nil {
			return fmt.Errorf("the setting %q must be an object with %s or %s", section, strings.Join(keys[:last], ", "), keys[last])
		}
		delete(flat, section)
		for key, value := range inner {
			flat[section+"."+key] = value
		}
		if inner == nil {
			for _, key := range keys {
				flat[section+"."+key] = json.RawMessage("null")
			}
		}
	}
	*p = flat
	return nil
}

// Set checks one JSON value and stores it under its dotted key. null changes nothing.
func (s *Settings) Set(key string, value json.RawMessage) error {
	next := *s
	setters := next.setters()
	set, ok := setters[key]
	if !ok {
		return Errorf(BadRequest, "unknown setting %.60q%s", key, spelling.Nearest(key, slices.Collect(maps.Keys(setters))))
	}
	if string(value) == "null" {
		return nil
	}
	if err := set(value); err != nil {
		return Errorf(BadRequest, "the setting %q %v", key, err)
	}
	*s = next
	return nil
}

// With returns the settings with the patches applied in order. A method that belongs to one
// objective brings it along, unless a patch names the other. In the same way text brings the metric cosine.
func (s Settings) With(patches ...Patch) (Settings, error) {
	chosen := func(key string) bool {
		return slices.ContainsFunc(patches, func(p Patch) bool { return p[key] != nil && string(p[key]) != "null" })
	}
	for _, patch := range patches {
		for _, key := range slices.Sorted(maps.Keys(patch)) {
			if err := s.Set(key, patch[key]); err != nil {
				return s, err
			}
		}
	}
	m := methods.Of(s.Method)
	if len(s.Text) > 0 && !chosen("metric") {
		s.Metric = Cosine
	}
	if !chosen("preserve") {
		s.Preserve = cmp.Or(m.Preserve, s.Preserve)
	}
	switch {
	case m.Preserve != "" && m.Preserve != s.Preserve:
		return s, Errorf(BadRequest, "the method %s preserves %s; set preserve to that, or to null", m.Name, m.Preserve)
	case m.Squared && !slices.Contains([]string{"kamada-kawai", "sammon", "quadratic"}, s.Loss.Name):
		return s, Errorf(BadRequest, "the method %s takes the losses kamada-kawai, sammon and quadratic; for %s use the method proximal", m.Name, s.Loss.Name)
	case m.MaxK > 0 && s.K > m.MaxK:
		return s, Errorf(BadRequest, "the method %s takes a k of up to %d, not %d", m.Name, m.MaxK, s.K)
	case s.Preserve == Neighbors && !m.Direct && s.Repulsive.Name == "none" && s.Constraint != "standardized":
		return s, Errorf(BadRequest, "with attraction alone all nodes would meet in one point; choose a repulsive function, or the constraint standardized")
	}
	return s, nil
}
