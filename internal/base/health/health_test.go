package health

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
)

func TestALastingFailureIsShownAndThenCleared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		var mended atomic.Bool
		board, done := NewBoard(zerolog.New(&log)), make(chan error)
		go func() {
			done <- board.Retry(t.Context(), Task{Name: "reading", Vital: true}, func() error {
				if mended.Load() {
					return nil
				}
				return errors.New("no answer")
			})
		}()
		time.Sleep(grace / 2)
		if problems := board.Problems(); problems != nil {
			t.Errorf("a brief failure shows as %v", problems)
		}
		time.Sleep(10 * time.Second)
		if err := board.Stalled(); err == nil || err.Error() != "reading fails: no answer" {
			t.Errorf("a lasting failure shows as %v", err)
		}
		mended.Store(true)
		if err := <-done; err != nil || board.Stalled() != nil || strings.Count(log.String(), "\n") != 2 {
			t.Errorf("got %v, %v and the log\n%s", err, board.Stalled(), &log)
		}
	})
}

func TestAPermanentErrorEndsTheRetries(t *testing.T) {
	cause := errors.New("damaged")
	if err := NewBoard(zerolog.Nop()).Retry(t.Context(), Task{}, func() error { return Permanent(cause) }); !errors.Is(err, cause) {
		t.Errorf("got %v", err)
	}
}
