// Package configs reads the daemon's config file. The YAML files beside it are
// commented examples.
package configs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/num/methods"
)

// Config is all that the daemon can be told; docs/daemon.md explains each key.
type Config struct {
	Data       string
	HTTP       string
	NATS       string
	NATSListen string
	Prefix     string
	LogLevel   string
	LogFormat  string
	Device     Device
	// Name is that of this process among the others; "" is made up.
	Name     string
	Replicas int

	Tokens          Tokens
	Access          []Access
	Insecure        bool
	TLSCert, TLSKey string
	Hosts, Origins  []string
	// These get the daemon into an outside NATS server. All but the token are paths.
	NATSToken, NATSCreds, NATSNKey, NATSCA, NATSCert, NATSKey string
	// NATSDomain is its JetStream domain. NATSMaxBytes is shared out among the streams and
	// buckets that the daemon creates; 0 means no limit.
	NATSDomain   string
	NATSMaxBytes int64

	Limits          Limits
	MinFree         int64 // 0 suits the disk
	CheckpointEvery time.Duration
	CheckpointBytes int64
	RetryWindow     time.Duration
	// AcceptLoss has no key: it is for one start.
	AcceptLoss bool

	// Defaults apply to all spaces. A space in Spaces takes its settings from
	// there, and refuses configure events.
	Defaults api.Patch
	Spaces   map[string]api.Patch

	Sources  []Source
	Encoders map[string]Encoder
}

// Default returns the config of a daemon that was told nothing.
func Default() Config {
	return Config{
		Data: "embedd-data", HTTP: "127.0.0.1:8080", NATSListen: "127.0.0.1:4222",
		Prefix: api.DefaultPrefix, LogLevel: "info", LogFormat: "auto", Device: Auto, Replicas: 1,
		Limits:          Limits{Spaces: 1000, Nodes: 50_000_000, Edges: 500_000_000},
		CheckpointEvery: time.Hour, CheckpointBytes: 64 << 20, RetryWindow: 2 * time.Minute,
	}
}

// keys returns the daemon's keys with where each goes.
func (c *Config) keys() map[string]any {
	return map[string]any{
		"data": &c.Data, "http": &c.HTTP, "nats": &c.NATS, "nats_listen": &c.NATSListen,
		"name": &c.Name, "replicas": (*count)(&c.Replicas), "prefix": &c.Prefix, "log_level": &c.LogLevel, "log_format": &c.LogFormat, "device": &c.Device,
		"tokens.read": (*texts)(&c.Tokens.Read), "tokens.write": (*texts)(&c.Tokens.Write), "tokens.admin": (*texts)(&c.Tokens.Admin),
		"insecure": &c.Insecure, "tls_cert": &c.TLSCert, "tls_key": &c.TLSKey, "hosts": (*texts)(&c.Hosts), "origins": (*texts)(&c.Origins),
		"nats_token": &c.NATSToken, "nats_creds": &c.NATSCreds, "nats_nkey": &c.NATSNKey, "nats_ca": &c.NATSCA, "nats_cert": &c.NATSCert, "nats_key": &c.NATSKey,
		"nats_domain": &c.NATSDomain, "nats_max_bytes": (*size)(&c.NATSMaxBytes),
		"limits.spaces": (*count)(&c.Limits.Spaces), "limits.nodes": (*count)(&c.Limits.Nodes), "limits.edges": (*count)(&c.Limits.Edges),
		"limits.memory": (*size)(&c.Limits.Memory), "min_free": (*size)(&c.MinFree), "retry_window": (*duration)(&c.RetryWindow),
		"checkpoint.every": (*duration)(&c.CheckpointEvery), "checkpoint.bytes": (*size)(&c.CheckpointBytes),
	}
}

// Load returns the defaults with what a file says laid over them.
func Load(path string) (Config, error) {
	c := Default()
	text, err := os.ReadFile(path)
	if err != nil {
		return c, fmt.Errorf("reading the config: %w", err)
	}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return c, nil
	} else if err != nil {
		return c, fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if !errors.Is(decoder.Decode(new(yaml.Node)), io.EOF) {
		return c, fmt.Errorf("%s: it must hold one YAML document", path)
	}
	if err := c.read(document.Content[0]); err != nil {
		return c, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// each visits the entries of a mapping. An error gets the line of its key, unless
// it has one.
func each(n *yaml.Node, visit func(key string, value *yaml.Node) error) error {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if n.Kind != yaml.MappingNode && n.Tag != "!!null" {
		return lineError{n.Line, errors.New("expected keys with values here")}
	}
	var seen []string
	for pair := range slices.Chunk(n.Content, 2) {
		var err error
		switch key := pair[0].Value; {
		case pair[0].Tag == "!!merge":
			err = each(pair[1], visit)
		case slices.Contains(seen, key):
			err = fmt.Errorf("the key %q appears twice", key)
		default:
			seen, err = append(seen, key), visit(key, pair[1])
		}
		if errors.As(err, new(lineError)) {
			return err
		} else if err != nil {
			return lineError{pair[0].Line, err}
		}
	}
	return nil
}

type lineError struct {
	line  int
	cause error
}

func (e lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.cause) }

// Keys returns the daemon's keys. Those of a section are joined to it by a dot.
func Keys() []string { return slices.Sorted(maps.Keys(new(Config).keys())) }

// Set gives one of Keys a value, written as in the file. Commas separate those of a list.
func (c *Config) Set(key, value string) error {
	switch field := c.keys()[key].(type) {
	case *string:
		*field = value
	case *texts:
		*field = strings.Split(value, ",")
	default:
		return c.set(key, &yaml.Node{Kind: yaml.ScalarNode, Value: value})
	}
	return nil
}

// set never repeats a value, which may be a secret.
func (c *Config) set(key string, value *yaml.Node) error {
	field, ok := c.keys()[strings.ReplaceAll(key, "-", "_")]
	if !ok && strings.HasPrefix(key, "tokens.") {
		return errors.New("tokens takes the keys read, write and admin")
	} else if !ok {
		return fmt.Errorf("unknown key %q%s", key, spelling.Nearest(key, append(Keys(), "defaults", "spaces", "sources", "access", "encoders")))
	}
	if err := value.Decode(field); errors.As(err, new(*yaml.TypeError)) {
		return fmt.Errorf("the key %q has the wrong kind of value", key)
	} else if err != nil {
		return fmt.Errorf("the key %q takes %w", key, err)
	}
	return nil
}

func (c *Config) read(root *yaml.Node) error {
	err := each(root, func(key string, value *yaml.Node) (err error) {
		switch key {
		case "tokens", "limits", "checkpoint":
			err = each(value, func(inner string, value *yaml.Node) error { return c.set(key+"."+inner, value) })
		case "defaults":
			c.Defaults, err = readSettings(value)
		case "spaces":
			c.Spaces = map[string]api.Patch{}
			err = each(value, func(name string, settings *yaml.Node) (err error) {
				if err = api.CheckSpace(name); err == nil {
					c.Spaces[name], err = readSettings(settings)
				}
				return err
			})
		case "access":
			c.Access, err = readAccess(value)
		case "sources":
			c.Sources, err = readSources(value)
		case "encoders":
			c.Encoders, err = readEncoders(value)
		default:
			err = c.set(key, value)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := c.checkSettings(c.Defaults); err != nil {
		return fmt.Errorf("defaults: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Spaces)) {
		if err := c.checkSettings(c.Defaults, c.Spaces[name]); err != nil {
			return fmt.Errorf("the space %q: %w", name, err)
		}
	}
	return nil
}

func (c *Config) checkSettings(patches ...api.Patch) error {
	settings, err := api.DefaultSettings().With(patches...)
	if err != nil {
		return err
	}
	return cmp.Or(c.checkEncoder(settings.Encoder), methods.Of(settings.Method).CheckLive())
}

func readSettings(n *yaml.Node) (api.Patch, error) {
	patch, probe := api.Patch{}, api.DefaultSettings()
	set := func(key string, value *yaml.Node) (err error) {
		var decoded any
		if err = value.Decode(&decoded); err == nil {
			patch[key], err = json.Marshal(decoded)
		}
		if err != nil {
			return fmt.Errorf("the setting %q has no usable value", key)
		}
		return probe.Set(key, patch[key])
	}
	return patch, each(n, func(key string, value *yaml.Node) error {
		if key == "resolve" || key == "clusters" {
			return each(value, func(inner string, value *yaml.Node) error { return set(key+"."+inner, value) })
		}
		return set(key, value)
	})
}
