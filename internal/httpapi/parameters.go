package httpapi

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/query/where"
)

// fields returns the fields of a request by their names in JSON.
func fields(request reflect.Type) map[string]reflect.StructField {
	byName := map[string]reflect.StructField{}
	for _, f := range reflect.VisibleFields(request) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
			byName[name] = f
		}
	}
	return byName
}

// plurals lists the parameters that may repeat, with the list that each makes.
var plurals = map[string]string{"id": "ids", "target": "edges"}

// pluralOf returns the list that a parameter makes, if a request has that list and no field of the parameter's own name.
func pluralOf(name string, known map[string]reflect.StructField) (string, bool) {
	plural := plurals[name]
	return plural, known[plural].Type != nil && known[name].Type == nil
}

// withParameters adds the parameters of a URL to a request's JSON. id may repeat
// where the request takes only ids, and edges may be given as repeated target. where, box
// and polygon take the short forms of the command line.
func withParameters(body []byte, rawQuery string, request reflect.Type) ([]byte, error) {
	parameters, err := url.ParseQuery(rawQuery)
	if err != nil {
		return nil, api.Errorf(api.BadRequest, "the URL's parameters are not valid: %v", err)
	}
	var object map[string]json.RawMessage
	if len(bytes.TrimSpace(body)) > 0 && json.Unmarshal(body, &object) != nil {
		return nil, api.Errorf(api.BadRequest, "the request must be a JSON object")
	}
	if object == nil {
		object = map[string]json.RawMessage{}
	}
	known := fields(request)
	for name, values := range parameters {
		if plural, ok := pluralOf(name, known); ok {
			name = plural
		} else if name == "ids" { // "ids=" is the empty list
			values = slices.DeleteFunc(values, func(id string) bool { return id == "" })
		}
		field, ok := known[name]
		if !ok && strings.HasPrefix(name, "attrs.") && known["where"].Type != nil {
			return nil, api.Errorf(api.BadRequest, "unknown parameter %.60q; give a condition as in where=attrs.kind=film", name)
		}
		if !ok {
			return nil, api.Errorf(api.BadRequest, "unknown parameter %.60q%s", name, spelling.Nearest(name, slices.Collect(maps.Keys(known))))
		}
		if field.Type == reflect.TypeFor[api.Where]() || field.Type == reflect.TypeFor[*api.Where]() {
			if object[name], err = whereParameter(object[name], values); err != nil {
				return nil, err
			}
			continue
		}
		if len(values) > 1 && field.Type.Kind() != reflect.Slice {
			return nil, api.Errorf(api.BadRequest, "the parameter %q appears twice", name)
		}
		value := parameter(field.Type, values)
		if field.Type == reflect.TypeFor[*api.Corners]() {
			if value, err = where.ParseCorners(name, values[0]); err != nil {
				return nil, err
			}
		}
		if object[name], err = json.Marshal(value); err != nil || !utf8.ValidString(strings.Join(values, " ")) {
			return nil, api.Errorf(api.BadRequest, "the parameter %q cannot be %.60q", name, values[0])
		}
	}
	return json.Marshal(object)
}

// whereParameter returns the filter that some terms make, together with any in the body.
func whereParameter(inBody json.RawMessage, terms []string) (json.RawMessage, error) {
	if inBody != nil && string(inBody) != "null" {
		terms = append(terms, string(inBody))
	}
	w, err := where.Parse(terms)
	if err != nil {
		return nil, err
	}
	return json.Marshal(w)
}

// parameter returns what stands in JSON for the values of a parameter.
func parameter(t reflect.Type, values []string) any {
	switch {
	case t == reflect.TypeFor[[]api.ID]():
		return values
	case t == reflect.TypeFor[[]string]():
		return strings.Split(strings.Join(values, ","), ",")
	case t == reflect.TypeFor[[]api.Link]() && !strings.HasPrefix(values[0], "[{"):
		links := make([]api.Link, len(values))
		for k, target := range values {
			links[k].Target = api.ID(target)
		}
		return links
	case t.Kind() == reflect.Slice:
		return json.RawMessage("[" + strings.Trim(strings.Join(values, ","), "[]") + "]")
	case t.Kind() == reflect.String, t == reflect.TypeFor[api.Duration]():
		return values[0]
	case t.Kind() == reflect.Bool && (values[0] == "" || values[0] == "1" || values[0] == "0"):
		return values[0] != "0"
	}
	return json.RawMessage(values[0])
}
