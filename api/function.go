package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Function names a distortion function with its parameters. In JSON it is an
// object such as {"name":"log1p","exponent":1.5}, or text such as "log1p" or
// "log1p:exponent=1.5".
type Function struct {
	Name   string
	Params map[string]float64
}

func (f Function) String() string {
	text, separator := f.Name, ":"
	for _, key := range slices.Sorted(maps.Keys(f.Params)) {
		text, separator = fmt.Sprintf("%s%s%s=%v", text, separator, key, f.Params[key]), ","
	}
	return text
}

// MarshalJSON implements json.Marshaler.
func (f Function) MarshalJSON() ([]byte, error) {
	object := map[string]any{"name": f.Name}
	for key, value := range f.Params {
		object[key] = value
	}
	return json.Marshal(object)
}

// UnmarshalJSON implements json.Unmarshaler.
func (f *Function) UnmarshalJSON(data []byte) error {
	*f = Function{Params: map[string]float64{}}
	var text string
	var object map[string]json.RawMessage
	if json.Unmarshal(data, &text) == nil {
		name, params, _ := strings.Cut(text, ":")
		object = map[string]json.RawMessage{"name": json.RawMessage(strconv.Quote(name))}
		for param := range strings.FieldsFuncSeq(params, func(r rune) bool { return r == ',' || r == ' ' }) {
			key, value, _ := strings.Cut(param, "=")
			object[key] = json.RawMessage(value)
		}
	} else if json.Unmarshal(data, &object) != nil {
		return errors.New("must be a function's name, or an object with its name and parameters")
	}
	if json.Unmarshal(object["name"], &f.Name) != nil {
		return errors.New(`needs the function's "name"`)
	}
	delete(object, "name")
	for _, key := range slices.Sorted(maps.Keys(object)) {
		var value float64
		if json.Unmarshal(object[key], &value) != nil {
			return fmt.Errorf("needs a number for the parameter %.40q", key)
		}
		f.Params[key] = value
	}
	return nil
}

// parameter is the default and the range of one parameter.
type parameter struct{ usual, low, high float64 }

// catalogue lists functions by name, each with its parameters.
type catalogue map[string]map[string]parameter

func exponent(usual float64) map[string]parameter {
	return map[string]parameter{"exponent": {usual, 0.1, 8}}
}

var (
	threshold = parameter{1, 1e-3, 1e3}
	sigmoid   = map[string]parameter{"threshold": threshold, "alpha": {3, 0.01, 100}}
	hinge     = map[string]parameter{"threshold": threshold, "margin": {0.5, 0, 1e3}}

	attractive = catalogue{
		"linear": {}, "quadratic": {}, "cubic": {}, "power": exponent(2), "huber": {"threshold": threshold},
		"logistic": sigmoid, "log1p": exponent(2), "sigmoid": sigmoid, "hinge": hinge,
	}
	repulsive = catalogue{
		"log-ratio": {"exponent": {2, 0.1, 8}, "floor": {0.1, 0, 0.99}}, "log": exponent(1), "inverse-power": exponent(1),
		"sigmoid": sigmoid, "hinge": hinge, "none": {},
	}
	losses = catalogue{
		"kamada-kawai": {}, "sammon": {}, "quadratic": {}, "huber": {"threshold": threshold}, "absolute": {}, "power": exponent(2),
		"cubic": {}, "logistic": {}, "fractional": {}, "soft-fractional": {"gamma": {10, 0.1, 100}},
	}
	// A gamma of 0 suits itself to the vectors.
	kernels = catalogue{
		"gaussian": {"gamma": {0, 0, 1e30}}, "linear": {},
		"polynomial": {"degree": {3, 1, 8}, "gamma": {0, 0, 1e30}, "offset": {1, 0, 1e30}},
	}

	synonyms = map[string]string{"weighted-quadratic": "kamada-kawai", "rbf": "gaussian", "inv-power": "inverse-power"}
)

// function returns the setter that takes one of a catalogue and fills in its defaults.
func function(field *Function, known catalogue) func([]byte) error {
	return func(data []byte) error {
		if err := field.UnmarshalJSON(data); err != nil {
			return err
		}
		field.Name = strings.ReplaceAll(field.Name, "_", "-")
		field.Name = cmp.Or(synonyms[field.Name], field.Name)
		params, ok := known[field.Name]
		if !ok {
			return fmt.Errorf("must be one of %s, not %.40q", strings.Join(slices.Sorted(maps.Keys(known)), ", "), field.Name)
		}
		for _, key := range slices.Sorted(maps.Keys(field.Params)) {
			if p, ok := params[key]; !ok {
				return fmt.Errorf("gives %s the parameter %.40q, but it takes %v", field.Name, key, slices.Sorted(maps.Keys(params)))
			} else if value := field.Params[key]; value < p.low || value > p.high {
				return fmt.Errorf("needs %s from %v to %v, not %v", key, p.low, p.high, value)
			}
		}
		for key, p := range params {
			if _, given := field.Params[key]; !given {
				field.Params[key] = p.usual
			}
		}
		return nil
	}
}
