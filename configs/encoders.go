package configs

import (
	"errors"
	"fmt"
	"net/url"

	"go.yaml.in/yaml/v3"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
)

// Encoder is a model behind OpenAI's embeddings route; docs/encoders.md explains each key.
type Encoder struct {
	URL   *url.URL
	Model string
	// Key is the secret, or "file:" and the file that holds it. It may be empty.
	Key string
}

func readEncoders(n *yaml.Node) (map[string]Encoder, error) {
	encoders := map[string]Encoder{}
	return encoders, each(n, func(name string, value *yaml.Node) (err error) {
		if name == api.Builtin {
			return fmt.Errorf("%q is the built-in encoder; give yours another name", name)
		}
		if err = api.CheckEncoderName(name); err == nil {
			encoders[name], err = readEncoder(value)
		}
		return err
	})
}

// readEncoder repeats neither values nor keys, since a missing space makes a key of a secret.
func readEncoder(n *yaml.Node) (e Encoder, err error) {
	var address string
	fields := map[string]*string{"url": &address, "model": &e.Model, "key": &e.Key}
	err = each(n, func(key string, value *yaml.Node) error {
		switch field := fields[key]; {
		case field == nil:
			return fmt.Errorf("an encoder takes the keys url, model and key%s", spelling.Nearest(key, []string{"url", "model", "key"}))
		case value.Decode(field) != nil:
			return fmt.Errorf("the key %q takes text", key)
		}
		return nil
	})
	if err != nil {
		return e, err
	}
	switch e.URL, err = url.Parse(address); {
	case err != nil || e.URL.Host == "" || e.URL.Scheme != "http" && e.URL.Scheme != "https":
		return e, errors.New("an encoder needs a url that starts with http:// or https://, as in http://127.0.0.1:11434/v1")
	case e.URL.User != nil:
		return e, errors.New(`the url of an encoder cannot hold a user or a password; give the secret as "key"`)
	}
	return e, nil
}

// checkEncoder refuses settings that name an encoder which the file lacks.
func (c *Config) checkEncoder(name string) error {
	if _, found := c.Encoders[name]; !found && name != api.Builtin {
		return fmt.Errorf(`the encoder %q is not listed under "encoders"`, name)
	}
	return nil
}
