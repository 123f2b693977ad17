package health

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
)

func TestWorkThatHangsIsAProblemUntilItEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBoard(zerolog.Nop())
		b.Watch(Task{Name: "reading", Vital: true}, time.Minute)()
		done := b.Watch(Task{Name: "writing", Vital: true}, time.Minute)
		time.Sleep(time.Minute - grace)
		if err := b.Stalled(); err != nil {
			t.Errorf("too early: %v", err)
		}
		time.Sleep(3 * grace)
		if problems := b.Problems(); len(problems) != 1 || !strings.Contains(problems[0].String(), "writing fails: it has not ended after 1m") {
			t.Errorf("got %v", problems)
		}
		done()
		if err := b.Stalled(); err != nil {
			t.Errorf("after its end: %v", err)
		}
	})
}
