package client_test

import (
	"context"
	"log"
	"os"
	"testing"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/daemon"
)

// serverURL is where the examples find a daemon; by default, nats://127.0.0.1:4222.
var serverURL string

type withDaemon struct{ *testing.M }

func (m withDaemon) Run() int {
	config := configs.Default()
	config.HTTP, config.NATSListen, config.Defaults = "off", "127.0.0.1:0", api.Patch{"resolve.auto": []byte("false")}
	var err error
	if config.Data, err = os.MkdirTemp("", "embedd-"); err != nil {
		log.Print(err)
		return 1
	}
	defer os.RemoveAll(config.Data)
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	status := 1
	err = daemon.Run(ctx, config, zerolog.Nop(), func(ready daemon.Ready) {
		serverURL = ready.NATS
		status = m.M.Run()
		stop()
	})
	if err != nil {
		log.Print(err)
		return 1
	}
	return status
}

// Neither the client nor the daemon may leave a goroutine behind.
func TestMain(m *testing.M) { goleak.VerifyTestMain(withDaemon{m}) }
