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

func secure(c configs.Config) (s security, err error) {
	s.tokens, s.hosts = access.Tokens{}, c.Hosts
	for right, list := range [][]string{access.Read: c.Tokens.Read, access.Write: c.Tokens.Write, access.Admin: c.Tokens.Admin} {
		for _, token := range list {
			if token, err = access.Secret(token); err != nil {
				return s, err
			} else if token == "" {
				return s, fmt.Errorf("a %s token is empty", access.Right(right))
			}
			s.tokens[token] = access.Right(right)
		}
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
