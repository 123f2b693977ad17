package daemon

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/access"
)

// security is who may come in, and how.
type security struct {
	tokens access.Tokens
	tls    *tls.Config // nil for none
	hosts  []string    // that HTTP answers to
}

// readTokens names each of the config's tokens, and reads those that are in files.
func readTokens(c configs.Config) (access.Tokens, error) {
	tokens := access.Tokens{}
	add := func(value string, token access.Token) error {
		secret, err := access.Secret(value)
		switch same, repeated := tokens[secret]; {
		case err != nil:
			return err
		case secret == "":
			return fmt.Errorf("the token %s is empty", token.Name)
		case repeated && token.Private:
			return fmt.Errorf("the tokens %s and %s are the same; give each its own", same.Name, token.Name)
		}
		tokens[secret] = token
		return nil
	}
	for right, list := range [][]string{access.Read: c.Tokens.Read, access.Write: c.Tokens.Write, access.Admin: c.Tokens.Admin} {
		for k, value := range list {
			token := access.Token{Name: fmt.Sprint("tokens.", access.Right(right)), Right: access.Right(right)}
			if len(list) > 1 {
				token.Name += fmt.Sprintf("[%d]", k)
			}
			if err := add(value, token); err != nil {
				return nil, err
			}
		}
	}
	for _, a := range c.Access {
		token := access.Token{Name: a.Name, Right: access.Read, Spaces: a.Spaces, Private: true}
		if a.Right == access.Write.String() {
			token.Right = access.Write
		}
		if err := add(a.Token, token); err != nil {
			return nil, err
		}
	}
	return tokens, nil
}

func secure(c configs.Config) (s security, err error) {
	s.hosts = c.Hosts
	if s.tokens, err = readTokens(c); err != nil {
		return s, err
	}
	if (c.TLSCert == "") != (c.TLSKey == "") {
		return s, errors.New("TLS needs both a certificate and its key")
	} else if c.TLSCert != "" {
		pair, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
		if err != nil {
			return s, fmt.Errorf("the TLS certificate: %w", err)
		}
		s.tls, s.hosts = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, append(s.hosts, pair.Leaf.DNSNames...)
	}
	if name, err := os.Hostname(); err == nil {
		s.hosts = append(s.hosts, name)
	}
	addresses := []string{c.HTTP}
	if c.NATS == "" {
		addresses = append(addresses, c.NATSListen)
	}
	for _, address := range addresses {
		host, _, err := net.SplitHostPort(address)
		if err != nil || strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback() {
			continue
		}
		if s.hosts = append(s.hosts, host); len(s.tokens) == 0 && !c.Insecure {
			return s, fmt.Errorf("%s is not loopback, and anyone who reaches it could read and delete everything; set tokens, as with --token, or pass --insecure", address)
		}
	}
	return s, nil
}
