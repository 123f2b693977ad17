package names

import (
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// JetStream returns the JetStream of a domain. "" is that of the server that is connected.
func JetStream(nc *nats.Conn, domain string) (jetstream.JetStream, error) {
	if domain == "" {
		return jetstream.New(nc)
	}
	if strings.ContainsAny(domain, ".*> \t\r\n") {
		return nil, fmt.Errorf("the JetStream domain %q is not valid: it must be one word, without . * or >", domain)
	}
	return jetstream.NewWithDomain(nc, domain)
}
