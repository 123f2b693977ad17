package access

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go"
)

// Secret returns a value, or what the file holds that it names after "file:".
func Secret(value string) (string, error) {
	path, inFile := strings.CutPrefix(value, "file:")
	if !inFile {
		return value, nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("reading a token: %w", err)
	}
	return strings.TrimSpace(string(text)), nil
}

// Credentials say how to get into a NATS server. All but the token are paths.
type Credentials struct{ Token, Creds, NKey, CA, Cert, Key string }

// Options returns them for the NATS client.
func (c Credentials) Options() (options []nats.Option, err error) {
	if c.Token, err = Secret(c.Token); err != nil {
		return nil, err
	} else if c.Token != "" {
		options = append(options, nats.Token(c.Token))
	}
	if c.Creds != "" {
		options = append(options, nats.UserCredentials(c.Creds))
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fmt.Errorf("the nkey file: %w", err)
		}
		options = append(options, option)
	}
	if c.CA != "" {
		options = append(options, nats.RootCAs(c.CA))
	}
	if c.Cert != "" || c.Key != "" {
		options = append(options, nats.ClientCert(c.Cert, c.Key))
	}
	return options, nil
}

var userInfo = regexp.MustCompile(`(^|://)[^ ]*@`)

// Redact takes the credentials out of any NATS URL in some text.
func Redact(text string) string { return userInfo.ReplaceAllString(text, "$1") }
