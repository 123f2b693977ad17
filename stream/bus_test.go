package stream

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

func TestOldServersAreRefused(t *testing.T) {
	for version, old := range map[string]bool{"2.9.10": true, "2.10.22": true, "2.10.23": false, "2.11.0-beta": false, "3.0.0": false} {
		if err := checkVersion(version); (err != nil) != old {
			t.Errorf("%s gives %v", version, err)
		}
	}
}

// connect starts a server for the test.
func connect(t *testing.T) *nats.Conn {
	server, err := StartServer(ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir(), Log: zerolog.Nop()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Stop)
	nc, err := nats.Connect("", server.InProcess())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	return nc
}

func TestALogThatCouldLoseEventsIsRefused(t *testing.T) {
	nc := connect(t)
	js, _ := jetstream.New(nc)
	for cause, config := range map[string]jetstream.StreamConfig{
		"files": {Storage: jetstream.MemoryStorage}, "age": {MaxAge: time.Hour}, "retention": {Retention: jetstream.InterestPolicy}, "discard": {MaxMsgs: 9},
	} {
		config.Name, config.Subjects = strings.ToUpper(cause)+"_EVENTS", []string{cause + ".events.>", cause + ".control.>"}
		if _, err := js.CreateStream(t.Context(), config); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(t.Context(), nc, Options{Prefix: cause}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s gives %v", cause, err)
		}
	}
}
