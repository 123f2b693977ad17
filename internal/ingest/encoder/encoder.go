// Package encoder gets the vectors of texts from the user's own model, through any server with
// OpenAI's embeddings route.
//
// A Client talks to one server. In a daemon the leader's Loop gives it the texts that wait in each
// space, and puts the results in the log, so that a replay calls nobody.
package encoder

import (
	"fmt"
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/spelling"
)

// Clients has those of a config file, by name.
type Clients map[string]*Client

// Open fails if a key cannot be read. It calls no server.
func Open(config map[string]configs.Encoder) (Clients, error) {
	all := Clients{}
	for name, c := range config {
		all[name] = &Client{name: name, server: newServer(c)}
		if _, err := all[name].server.key(); err != nil {
			return nil, fmt.Errorf("the encoder %q: %w", name, err)
		}
	}
	return all, nil
}

// Models returns the model of each, by name. That is all that the log learns of them.
func (all Clients) Models() map[string]string {
	models := map[string]string{}
	for name, c := range all {
		models[name] = c.model()
	}
	return models
}

// Find returns the client with a name.
func (all Clients) Find(name string) (*Client, error) {
	if c := all[name]; c != nil {
		return c, nil
	}
	return nil, api.Errorf(api.BadRequest, `the config file has no encoder %.80q under "encoders"%s`, name, spelling.Nearest(name, append(slices.Sorted(maps.Keys(all)), api.Builtin)))
}
