package demand

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/embedd/embedd/internal/num/par"
)

func TestSolvesGiveWayToUsers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := NewMeter(runtime.GOMAXPROCS(0))
		ctx, all := d.Yielding(t.Context()), runtime.GOMAXPROCS(0)
		const work = 20 * time.Millisecond
		expect := func(when string, threads int, rests bool) {
			time.Sleep(work)
			start := time.Now()
			if got := par.Threads(ctx); got != max(1, threads) || time.Since(start) > 0 != rests {
				t.Errorf("%s: %d of %d threads, after a rest of %v", when, got, all, time.Since(start))
			}
		}
		expect("idle", all, false)
		d.Used()
		expect("in use", all-1, false)
		apply := func(took, apart time.Duration) {
			for range 50 {
				time.Sleep(apart)
				started := time.Now()
				time.Sleep(took)
				d.Used()
				d.Applied(started)
			}
		}
		apply(time.Millisecond, 9*time.Millisecond)
		expect("with a trickle of events", all-1, false)
		apply(8*time.Millisecond, time.Millisecond)
		expect("flooded", all-2, all <= 2)
		time.Sleep(time.Second)
		expect("idle again", all, false)
	})
}

func TestIntakeGivesWayOnlyToQueriesThatKeepComing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := NewMeter(4)
		for _, step := range []struct {
			pause time.Duration
			want  int
		}{{0, 4}, {2 * time.Second, 4}, {10 * time.Millisecond, 3}, {10 * time.Millisecond, 3}, {time.Second, 4}} {
			time.Sleep(step.pause)
			if d.Asked(); d.ForApplying() != step.want {
				t.Errorf("after a pause of %v, a query leaves %d threads, want %d", step.pause, d.ForApplying(), step.want)
			}
		}
	})
}
