package e2e

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func guarded(t *testing.T) *deployment {
	tokens := fmt.Sprintf("tokens: {read: secret-r, write: ['file:%s'], admin: secret-a}\n", tempFile(t, "token", "secret-w\n"))
	d := &deployment{t: t, data: t.TempDir(), options: []nats.Option{nats.Token("secret-a")}}
	d.args = []string{"--log-level=trace", config(t, tokens+"defaults: {resolve: {auto: false}}\norigins: ['https://friend.example']\nhosts: [map.example]")}
	d.start()
	return d
}

func TestHTTPChecksTokensSitesAndHosts(t *testing.T) {
	t.Parallel()
	d := guarded(t)
	d.status(d.send("default", mesh(0, 20)...))
	for route, want := range map[string][5]int{ // for no token, a wrong one, read, write and admin
		"GET /readyz":                        {200, 200, 200, 200, 200},
		"GET /v1/spaces":                     {401, 401, 200, 200, 200},
		"GET /metrics":                       {401, 401, 200, 200, 200},
		"GET /v1/spaces/default/export":      {401, 401, 200, 200, 200},
		"POST /v1/spaces/default/status":     {401, 401, 200, 200, 200},
		"POST /v1/spaces/default/events":     {401, 401, 403, 200, 200},
		"POST /v1/spaces/default/solve":      {401, 401, 403, 200, 200},
		"POST /v1/spaces/default/sol%76e":    {401, 401, 403, 200, 200},
		"GET /v1/backup":                     {401, 401, 403, 403, 200},
		"GET /page/spaces/nowhere/something": {401, 401, 404, 404, 404},
	} {
		method, path, _ := strings.Cut(route, " ")
		for k, token := range []string{"", "secret-x", "secret-r", "secret-w", "secret-a"} {
			if status, body := d.fetch(method, path, map[string]string{"POST": "{}"}[method], "Authorization", "Bearer "+token); status != want[k] || strings.Contains(body, "secret-") {
				t.Errorf("%s with %q gives %d: %.200s", route, token, status, body)
			}
		}
	}
	for _, c := range []struct {
		header, value string
		want          int
	}{{"Origin", "https://other.example", 403}, {"Origin", "https://friend.example", 200}, {"Host", "other.example", 403}, {"Host", "map.example:80", 200}} {
		if status, body := d.fetch("POST", "/v1/spaces/default/events", edge(1, 2), "Authorization", "Bearer secret-w", c.header, c.value); status != c.want {
			t.Errorf("%+v gives %d: %s", c, status, body)
		}
	}
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 200, "/": 403, "/readyz/../v1/spaces": 403} {
		if status, body := d.fetch("GET", path, "", "Host", "embedd:8080"); status != want {
			t.Errorf("%s under another name gives %d: %s", path, status, body)
		}
	}
	if strings.Contains(d.Log(), "secret-") {
		t.Error("a token is in the log")
	}
}

func TestNATSTokensHaveTheirRightsAndNoMore(t *testing.T) {
	t.Parallel()
	d := guarded(t)
	d.cli("", "status").expect(t, 1, "--token")
	d.cli("a,b\n", "load", "-", "--token", "secret-r").expect(t, 1, "lack the right")
	d.cli("a,b\n", "load", "-", "--token", "secret-w").expect(t, 0, "2 nodes")
	d.cli("", "solve", "--token", "secret-r").expect(t, 1, "lack the right")
	d.cli("", "backup", "-", "--token", "secret-w").expect(t, 1, "lack the right")

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	reader, _, space := connect(t, d.NATS, nats.Token("secret-r"))
	snapshots, placed := must(space.WatchSnapshots(ctx, client.WatchOptions{})), must(space.WatchPlaced(ctx))
	defer snapshots.Stop()
	d.cli("b,c\n", "load", "-", "--token", "secret-w").expect(t, 0)
	d.cli("", "solve", "--wait", "--token", "secret-w").expect(t, 0)
	e := must(snapshots.Next(ctx))
	if rows := snapshotRows(must(must(client.New(reader, client.Options{})).Object(ctx, e.Objects[0]))); len(rows) != 3 || must(placed.Next(ctx)).Nodes[0].ID == "" {
		t.Errorf("a reader gets %v", rows)
	}

	// A producer's mistakes, or those of a tool that it runs, harm nothing.
	writer, js, _ := connect(t, d.NATS, nats.Token("secret-w"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	for _, subject := range []string{"$JS.API.STREAM.DELETE.EMBEDD_EVENTS", "$JS.API.STREAM.PURGE.EMBEDD_SNAPSHOTS", "embedd.snapshots.default", "embedd.control.default"} {
		check(t, writer.Publish(subject, nil))
		check(t, writer.PublishRequest("embedd.query.default.status", subject, nil))
		check(t, writer.PublishRequest("$JS.API.STREAM.INFO.EMBEDD_SNAPSHOTS", subject, nil))
	}
	if _, err := js.CreatePushConsumer(ctx, "EMBEDD_SNAPSHOTS", jetstream.ConsumerConfig{DeliverSubject: "embedd.control.default"}); err == nil {
		t.Error("a producer's consumer may deliver to the daemon's subjects")
	}
	if status := d.status(d.send("default", "[]")); status.Seq != e.AppliedSeq+1 || len(stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS")) != 1 {
		t.Errorf("the log ends at %d, after %+v", status.Seq, e)
	}
	if strings.Contains(d.Log(), "secret-") {
		t.Error("a token is in the log")
	}
}

func TestListeningBeyondLoopbackNeedsTokens(t *testing.T) {
	t.Parallel()
	run(t, "", "serve", "--http", "0.0.0.0:0", "--nats-listen", "127.0.0.1:0").expect(t, 1, "--insecure")
	run(t, "", "serve", "--http", "off", "--nats-listen", ":0").expect(t, 1, "--insecure")
}

// certificate returns the files of one for 127.0.0.1 that signs itself.
func certificate(t *testing.T) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	self := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}, IsCA: true, BasicConstraintsValid: true,
	}
	write := func(kind string, der []byte) string {
		return tempFile(t, "pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return write("CERTIFICATE", must(x509.CreateCertificate(nil, self, self, public, private))), write("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}

func TestBothDoorsSpeakTLS(t *testing.T) {
	t.Parallel()
	cert, key := certificate(t)
	d := &deployment{t: t, data: t.TempDir(), args: []string{"--tls-cert", cert, "--tls-key", key, "--token", "secret"}, options: []nats.Option{nats.RootCAs(cert), nats.Token("secret")}}
	d.start()
	d.cli("a,b\n", "load", "-", "--token", "secret").expect(t, 1, "certificate")
	d.cli("a,b\n", "load", "-", "--token", "secret", "--tls-ca", cert).expect(t, 0, "2 nodes")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(cert)))
	trusting := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	response, err := trusting.Do(must(http.NewRequestWithContext(t.Context(), http.MethodGet, d.HTTP+"/readyz", nil)))
	if check(t, err); response.Body.Close() != nil || response.TLS == nil || response.StatusCode != http.StatusOK {
		t.Errorf("got %+v", response)
	}
}

func TestCredentialsForAnOutsideServer(t *testing.T) {
	t.Parallel()
	cert, key := certificate(t)
	operator, system, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	public := func(pair nkeys.KeyPair) string { return must(pair.PublicKey()) }
	claims := jwt.NewAccountClaims(public(account))
	claims.Limits.DiskStorage, claims.Limits.MemoryStorage = -1, -1
	creds := must(jwt.FormatUserConfig(must(jwt.NewUserClaims(public(user)).Encode(account)), must(user.Seed())))
	for _, c := range []struct {
		server, userInfo string
		args             []string
	}{
		{"authorization {user: ada, password: secret}", "ada:secret@", nil},
		{"authorization {token: secret}", "", []string{"--nats-token", "secret"}},
		{fmt.Sprintf("authorization {users: [{nkey: %s}]}", public(user)), "", []string{"--nats-nkey", tempFile(t, "seed", string(must(user.Seed())))}},
		{fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true}", cert, key), "", []string{"--nats-ca", cert, "--nats-cert", cert, "--nats-key", key}},
		{fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {%[2]s: %s, %s: %s}", must(jwt.NewOperatorClaims(public(operator)).Encode(operator)),
			public(system), must(jwt.NewAccountClaims(public(system)).Encode(operator)), public(account), must(claims.Encode(operator))),
			"", []string{"--nats-creds", tempFile(t, "creds", string(creds))}},
	} {
		options := must(server.ProcessConfigFile(tempFile(t, "nats.conf", fmt.Sprintf("listen: '127.0.0.1:-1'\njetstream {store_dir: %q}\n%s", t.TempDir(), c.server))))
		options.NoSigs = true
		s := must(server.NewServer(options))
		t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
		if s.Start(); !s.ReadyForConnections(time.Minute) {
			t.Fatal("NATS did not start")
		}
		if o := run(t, "", "serve", "--http", "off", "--nats", "nats://ada:secret-typo@"+s.Addr().String()).expect(t, 1, "connecting to NATS"); strings.Contains(o.stderr, "secret") {
			t.Errorf("the password is in %s", o.stderr)
		}
		daemon, err := testbed.Serve(t.Context(), binary, t.TempDir(), append(c.args, "--nats", "nats://"+c.userInfo+s.Addr().String())...)
		check(t, err)
		status, body := (&deployment{t: t, Daemon: daemon}).fetch("POST", "/v1/spaces/default/events?wait=true", edge(1, 2))
		if err := daemon.Stop(); status != http.StatusOK || err != nil || strings.Contains(daemon.Log(), "secret") {
			t.Error(errors.Join(err, errors.New(body+daemon.Log())))
		}
	}
}
