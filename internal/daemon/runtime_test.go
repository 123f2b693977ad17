package daemon

import "testing"

func TestGarbageLeavesTheHeapWithinWhatIsReckoned(t *testing.T) {
	const mb, reckoned = 1 << 20, 1400 << 20
	for live := int64(0); live <= 1200*mb; live += 100 * mb {
		if garbage := garbageAllowed(live, reckoned); live+garbage > reckoned || garbage < 32*mb+live/10 {
			t.Errorf("with %d MiB live, %d MiB of garbage are allowed", live/mb, garbage/mb)
		}
	}
	if idle, solving := garbageAllowed(600*mb, reckoned), garbageAllowed(1100*mb, reckoned); idle <= solving {
		t.Errorf("intake may have %d MiB of garbage, and a re-solve %d", idle/mb, solving/mb)
	}
}
