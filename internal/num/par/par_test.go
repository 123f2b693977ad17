package par

import (
	"context"
	"math"
	"testing"
)

func TestSumDoesNotDependOnThreads(t *testing.T) {
	sum := func(threads int) float64 {
		ctx := WithLimit(context.Background(), func() int { return threads })
		return Sum(ctx, 100_003, 97, func(lo, hi int) (s float64) {
			for i := lo; i < hi; i++ {
				s += math.Sin(float64(i))
			}
			return s
		})
	}
	for threads := 2; threads <= 5; threads++ {
		if got, want := sum(threads), sum(1); got != want {
			t.Errorf("%d threads: got %v, want %v", threads, got, want)
		}
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if got := recover(); got != "broken" {
			t.Errorf("recovered %v", got)
		}
	}()
	For(WithLimit(context.Background(), func() int { return 3 }), 50, func(i int) {
		if i == 31 {
			panic("broken")
		}
	})
}
