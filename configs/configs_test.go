package configs

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestExamplesLoad(t *testing.T) {
	paths, _ := filepath.Glob("*.yaml")
	for _, path := range paths {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
	c, _ := Load("embedd.yaml")
	settings, err := api.DefaultSettings().With(c.Defaults)
	if c.Defaults = nil; err != nil || !reflect.DeepEqual(c, Default()) || !reflect.DeepEqual(settings, api.DefaultSettings()) {
		t.Errorf("embedd.yaml does not show the defaults: %+v, %+v, %v", c, settings, err)
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"data: x\nhtpp: y":                          `line 2: unknown key "htpp"; the nearest known one is "http"`,
		"defaults:\n  resolve:\n    evry: 1m":       `line 3: unknown setting "resolve.evry"; the nearest known one is "resolve.every"`,
		"spaces:\n  a:\n    seed: 2\n    dim: many": `line 4: the setting "dim" must be a whole number`,
		"spaces:\n  a.b: {}":                        `line 2: "a.b" is no valid name`,
		"data: x\ndata: y":                          `line 2: the key "data" appears twice`,
		"data: [1]":                                 `line 1: the key "data" has the wrong kind`,
		"sources:\n- name: a\n  subjet: b":          `line 3: a source has no key "subjet"`,
		"sources:\n- {name: a, subject: b}":         `line 2: a source needs a name, a subject and events`,
		"sources:\n- {name: a, subject: b.>.c, events: [{op: node, id: x}]}":      `line 2: "b.>.c" is no valid subject`,
		"sources:\n- events:\n  - op: node\n    id: {order.id}":                   `line 4: put the path in quotes, as in "{order.id}"`,
		"sources:\n- events:\n  - {op: node, id: x}\n  - {op: edge, source: x}":   `line 4: the op "edge" needs the field "target"`,
		"sources:\n- &a {name: a, subject: b, events: [{op: node, id: x}]}\n- *a": `line 3: two sources have the name "a"`,
		"access:\n- {name: a, token: b, right: admin}":                            `line 2: the right of the token "a" must be read or write`,
		"access:\n- {name: a, token: b, right: read, spaces: []}":                 `line 2: the key "spaces" takes a name or a list`,
		"access:\n- {name: a, token: b, right: read, spaces: }":                   `line 2: the key "spaces" takes a name or a list`,
		"access:\n- {name: a, token: b, right: read, space: x}":                   `the nearest known one is "spaces"`,
		"access:\n- {name: a, token: b, right: read, spaces: a.>}":                `line 2: "a.>" cannot match a space`,
		"- data":             `line 1: expected keys`,
		"data: x\n\thttp: y": `line 2`,
	} {
		path := filepath.Join(t.TempDir(), "c.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
