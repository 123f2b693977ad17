package configs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFaultsOfEncodersAreNamedWithoutTheSecret(t *testing.T) {
	for text, want := range map[string]string{
		"encoders:\n  a: {model: m, key: hush}":                                `line 2: an encoder needs a url`,
		"encoders:\n  a: {url: 'localhost:80/v1?key=hush'}":                    `line 2: an encoder needs a url`,
		"encoders:\n  a: {url: 'https://me:hush@localhost/v1'}":                `line 2: the url of an encoder cannot hold`,
		"encoders:\n  a: {url: 'http://localhost', key:hush}":                  `line 2: an encoder takes the keys url, model and key`,
		"encoders:\n  a: {url: 'http://localhost', key: [hush]}":               `line 2: the key "key" takes text`,
		"encoders:\n  builtin: {url: 'http://localhost'}":                      `line 2: "builtin" is the built-in encoder`,
		"encoders: {a: {url: 'http://localhost'}}\nspaces: {s: {encoder: ab}}": `the space "s": the encoder "ab" is not listed`,
	} {
		path := filepath.Join(t.TempDir(), "c.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
