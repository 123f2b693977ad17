// Package event reads the messages that users publish. It checks all that can be
// checked without knowing the space.
package event

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
)

// Field is a set of an event's fields.
type Field uint32

// The fields of events.
const (
	Op Field = 1 << iota
	ID
	Source
	Target
	Attrs
	Pin
	Weight
	Add
	Distance
	Settings
	Time
	Vector
	Start
	Cluster
	Name
	Expires
	Part
)

// names is in the order of the fields' bits.
var names = []string{"op", "id", "source", "target", "attrs", "pin", "weight", "add", "distance", "settings", "time", "vector", "start", "cluster", "name", "expires", "part"}

func (f Field) names() (list []string) {
	for bit, name := range names {
		if f&(1<<bit) != 0 {
			list = append(list, name)
		}
	}
	return list
}

type shape struct{ required, optional Field }

var shapes = map[string]shape{
	api.OpNode:         {ID, Attrs | Vector | Pin | Start | Cluster | Part | Weight | Expires},
	api.OpEdge:         {Source | Target, Weight | Add | Distance},
	api.OpDeleteNode:   {ID, 0},
	api.OpDeleteEdge:   {Source | Target, 0},
	api.OpConfigure:    {Settings, 0},
	api.OpDrop:         {},
	api.OpNameCluster:  {Cluster, Name},
	api.OpStartCluster: {Cluster, Name},
}

// Event is a checked event. Its strings point into the message; clone those that
// outlive it.
type Event struct {
	Given, Null           Field // the fields with a value, and those set to null
	Op                    string
	ID, Source, Target    string
	Attrs                 string // a JSON object
	Vector                api.Vector
	Pin, Start            []float32
	Weight, Add, Distance float64
	Settings              api.Patch
	Cluster, Part         int
	Name                  string
	Expires               bool
	Time                  int64 // Unix microseconds
}

// Has reports whether the event gives the field a value.
func (e *Event) Has(f Field) bool { return e.Given&f != 0 }

// Removes reports whether the event sets the field to null.
func (e *Event) Removes(f Field) bool { return e.Null&f != 0 }

func bad(format string, args ...any) error { return api.Errorf(api.BadRequest, format, args...) }

// Parse reads one event into e.
func (e *Event) Parse(raw Raw) (err error) {
	*e = Event{}
	switch {
	case raw.Unfit != nil:
		return raw.Unfit
	case raw.Text == "":
		return bad("the message is empty")
	case raw.many:
		return api.Errorf(api.TooLarge, "the message has more than %d events, which is the limit", api.MaxEvents)
	case !raw.valid && depth(raw.Text) > 1000:
		return api.Errorf(api.TooLarge, "the event is nested too deeply; the limit is %d levels in attrs", api.MaxAttrsDepth)
	case !raw.valid:
		return bad("the event is not JSON: %v", json.Unmarshal([]byte(raw.Text), new(json.RawMessage)))
	case raw.Text[0] != '{':
		return bad("an event must be a JSON object")
	case !utf8.ValidString(raw.Text):
		return bad("the event is not UTF-8")
	}
	rest, vector := cutVector(raw.Text)
	gjson.Parse(rest).ForEach(func(key, value gjson.Result) bool {
		err = e.read(key.Str, value)
		return err == nil
	})
	if err == nil && vector != "" {
		err = e.read("vector", gjson.Result{Type: gjson.String, Raw: vector})
	}
	if err != nil {
		return err
	}
	if raw.From != nil && e.Op == api.OpDrop {
		return bad("a source cannot drop its space")
	}
	return e.check()
}

// cutVector takes the field vector out of a long and valid event, if it is a string without escapes that follows another
// field. It returns "" otherwise. The library looks for a string's end byte by byte, which takes longer than decoding it.
func cutVector(text string) (rest, quoted string) {
	const long, key = 256, `,"vector":"`
	if len(text) < long {
		return text, ""
	}
	before, after, _ := strings.Cut(text, key)
	value, after, ended := strings.Cut(after, `"`)
	if !ended || strings.Contains(value, `\`) {
		return text, ""
	}
	if _, level := nesting(before); level != 1 { // it is within attrs
		return text, ""
	}
	return before + after, text[len(before)+len(key)-1:][:len(value)+2]
}

func (e *Event) read(name string, value gjson.Result) (err error) {
	bit := slices.Index(names, name)
	if bit < 0 {
		return bad("unknown field %.60q%s", name, spelling.Nearest(name, names))
	}
	field := Field(1) << bit
	if (e.Given|e.Null)&field != 0 {
		return bad("the field %q appears twice", name)
	}
	if value.Type == gjson.Null {
		e.Null |= field
		return nil
	}
	e.Given |= field
	switch field {
	case Op:
		e.Op = value.String()
	case ID:
		e.ID, err = readID(value)
	case Source:
		e.Source, err = readID(value)
	case Target:
		e.Target, err = readID(value)
	case Attrs:
		e.Attrs, err = readAttrs(value)
	case Vector:
		err = e.Vector.UnmarshalJSON(unsafe.Slice(unsafe.StringData(value.Raw), len(value.Raw))) // it only reads them
	case Pin:
		e.Pin, err = readNumbers(value, api.MaxDim)
	case Start:
		e.Start, err = readNumbers(value, api.MaxDim)
	case Weight:
		e.Weight, err = readNumber(value)
	case Add:
		e.Add, err = readNumber(value)
	case Distance:
		e.Distance, err = readNumber(value)
	case Settings:
		if err := e.Settings.UnmarshalJSON([]byte(value.Raw)); err != nil {
			return bad("%v", err)
		}
	case Cluster:
		e.Cluster, err = readCluster(value)
	case Part:
		e.Part, err = readCluster(value)
	case Name:
		e.Name, err = readName(value)
	case Expires:
		e.Expires, err = readBool(value)
	case Time:
		e.Time, err = ReadTime(value)
	}
	if err != nil {
		return api.Errorf(api.AsError(err).Code, "%q: %v", name, err)
	}
	return nil
}

func (e *Event) check() error {
	s, ok := shapes[e.Op]
	switch extra := (e.Given | e.Null) &^ (s.required | s.optional | Op | Time); {
	case !e.Has(Op):
		return bad(`the field "op" is missing`)
	case !ok:
		return bad("unknown op %.60q; use %s", e.Op, strings.Join(slices.Sorted(maps.Keys(shapes)), ", "))
	case extra != 0:
		return bad("the op %q takes no field %q", e.Op, extra.names()[0])
	case s.required&^e.Given != 0:
		return bad("the op %q needs the field %q", e.Op, (s.required &^ e.Given).names()[0])
	case e.Op == api.OpNameCluster && !e.Has(Name) && !e.Removes(Name):
		return bad(`the op %q needs the field "name"; null gives back the automatic one`, e.Op)
	case e.Op == api.OpNode && (e.Has(Cluster) && !e.Has(Start) || e.Has(Part) && !e.Has(Cluster)):
		return bad(`a node takes "cluster" only with "start", and "part" only with "cluster"; snapshots find its clusters`)
	case e.Has(Add) && (e.Has(Weight) || e.Removes(Weight)):
		return bad(`an edge takes "weight" or "add", not both`)
	case e.Distance < 0:
		return bad(`"distance" cannot be negative, and is %v`, e.Distance)
	case e.Op == api.OpNode && e.Weight < 0:
		return bad(`a node's "weight" cannot be negative, and is %v`, e.Weight)
	}
	return nil
}
