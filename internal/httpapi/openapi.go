package httpapi

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/export"
	"github.com/embedd/embedd/internal/service"
)

// document builds the OpenAPI description from the verbs and their Go types.
type document struct{ huma.OpenAPI }

// These stand in for types whose JSON differs from their fields.
type (
	idSchema       struct{}
	vectorSchema   struct{}
	functionSchema struct{}
	progressSchema struct{}
)

func (idSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{{Type: huma.TypeString}, {Type: huma.TypeInteger}}}
}

func (vectorSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{{Type: huma.TypeArray, Items: &huma.Schema{Type: huma.TypeNumber}}, {Type: huma.TypeString, ContentEncoding: "base64"}}}
}

func (functionSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{
		Type: huma.TypeObject, Required: []string{"name"},
		Properties: map[string]*huma.Schema{"name": {Type: huma.TypeString}}, AdditionalProperties: &huma.Schema{Type: huma.TypeNumber},
	}
}

func (progressSchema) Schema(r huma.Registry) *huma.Schema {
	type Solving api.Progress
	return &huma.Schema{OneOf: []*huma.Schema{r.Schema(reflect.TypeFor[Solving](), true, ""), {Type: "null"}}}
}

func openAPI(version string) ([]byte, error) {
	schemas := huma.NewMapRegistry("#/components/schemas/", huma.DefaultSchemaNamer)
	schemas.RegisterTypeAlias(reflect.TypeFor[api.ID](), reflect.TypeFor[idSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[api.Vector](), reflect.TypeFor[vectorSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[api.Function](), reflect.TypeFor[functionSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[api.Progress](), reflect.TypeFor[progressSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[api.Duration](), reflect.TypeFor[string]())
	d := &document{huma.OpenAPI{
		OpenAPI:    "3.1.0",
		Info:       &huma.Info{Title: "embedd", Version: version, Description: "A live map of a changing graph."},
		Components: &huma.Components{Schemas: schemas, SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}},
		Security:   []map[string][]string{{}, {"token": {}}},
	}}
	d.addVerbs()
	d.addStreams()
	d.add("GET /v1/spaces", "spaces", "The status of every space", d.content(reflect.TypeFor[api.SpacesReply]()))
	d.add("GET /v1/backup", "backup", "All spaces as one file, for embedd restore", map[string]*huma.MediaType{"application/octet-stream": {}})
	d.add("GET /healthz", "healthz", "Whether the process runs", d.content(reflect.TypeFor[health]()))
	d.add("GET /readyz", "readyz", "Whether queries are served", d.content(reflect.TypeFor[health]()))
	d.add("GET /metrics", "metrics", "Prometheus metrics", map[string]*huma.MediaType{"text/plain": {}})
	for name, s := range schemas.Map() {
		if !strings.HasSuffix(name, "Request") && name != "Event" {
			s.AdditionalProperties = nil // later releases may add to replies
		}
	}
	return json.Marshal(&d.OpenAPI)
}

func (d *document) schema(t reflect.Type) *huma.Schema {
	return d.Components.Schemas.Schema(t, true, "")
}

func (d *document) content(t reflect.Type) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{"application/json": {Schema: d.schema(t)}}
}

func (d *document) add(route, id, summary string, reply map[string]*huma.MediaType) *huma.Operation {
	method, path, _ := strings.Cut(route, " ")
	op := &huma.Operation{Method: method, Path: path, OperationID: id, Summary: summary, Responses: map[string]*huma.Response{
		"200":     {Description: "The reply", Content: reply},
		"default": {Description: "A failure", Content: d.content(reflect.TypeFor[api.Failure]())},
	}}
	if strings.Contains(path, "{space}") {
		op.Parameters = []*huma.Param{{Name: "space", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString, Pattern: "^[A-Za-z0-9_-]{1,64}$"}}}
	}
	d.AddOperation(op)
	return op
}

const whereInURL = "Conditions that must all hold, each as in attrs.kind=film or degree>=5, or a JSON object."

// inURL gives an operation the fields of a request as parameters.
func (d *document) inURL(op *huma.Operation, request reflect.Type) {
	known := fields(request)
	for _, name := range slices.Sorted(maps.Keys(known)) {
		p := &huma.Param{Name: name, In: "query", Description: known[name].Tag.Get("doc"), Schema: d.schema(known[name].Type)}
		for singular := range plurals {
			if plural, ok := pluralOf(singular, known); ok && name == plural {
				p.Name, p.Schema = singular, d.schema(reflect.TypeFor[[]string]())
			}
		}
		if name == "where" {
			p.Description, p.Schema = whereInURL, d.schema(reflect.TypeFor[[]string]())
		}
		if known[name].Type == reflect.TypeFor[*api.Corners]() {
			p.Description += " Give the numbers of one corner after another, with commas."
			p.Schema = &huma.Schema{Type: huma.TypeString}
		}
		op.Parameters = append(op.Parameters, p)
	}
}

const spacePath = " /v1/spaces/{space}/"

func (d *document) addVerbs() {
	for _, v := range service.Verbs {
		d.add("POST"+spacePath+v.Name, v.Name, v.Summary, d.content(v.Reply)).RequestBody = &huma.RequestBody{Content: d.content(v.Request)}
		if !v.Writes {
			d.inURL(d.add("GET"+spacePath+v.Name, "get-"+v.Name, v.Summary, d.content(v.Reply)), v.Request)
		}
	}
}

func (d *document) addStreams() {
	events := d.add("POST"+spacePath+"events", "events", "Publish events", d.content(reflect.TypeFor[api.PublishReply]()))
	d.inURL(events, reflect.TypeFor[api.PublishRequest]())
	events.Parameters = append(events.Parameters, &huma.Param{
		Name: "Idempotency-Key", In: "header", Description: "Within the retry window, a retry with the same key and body counts once, and another body is refused.", Schema: &huma.Schema{Type: huma.TypeString},
	})
	events.RequestBody = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{
		"application/json":  {Schema: &huma.Schema{OneOf: []*huma.Schema{d.schema(reflect.TypeFor[api.Event]()), d.schema(reflect.TypeFor[[]api.Event]())}}},
		"application/jsonl": {},
	}}

	watch := d.add("GET"+spacePath+"watch", "watch", "The live map and then every change: the events map, placed and snapshot", map[string]*huma.MediaType{
		"text/event-stream": {Schema: &huma.Schema{AnyOf: []*huma.Schema{d.schema(reflect.TypeFor[api.Placed]()), d.schema(reflect.TypeFor[api.Snapshot]())}}},
	})
	d.inURL(watch, reflect.TypeFor[api.Request]())

	files := map[string]*huma.MediaType{}
	for _, o := range export.Outputs {
		files[o.MediaType] = &huma.MediaType{}
	}
	d.inURL(d.add("GET"+spacePath+"export", "export", "The map as a file: "+strings.Join(export.Names(), ", "), files), reflect.TypeFor[exportRequest]())
}
