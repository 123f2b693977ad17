package device_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/device/devicetest"
)

const source = `
kernel void affine(global float *x, int n, float factor) {
	int i = get_global_id(0);
	if (i < n) x[i] = factor * x[i] + SHIFT + (GROUP_ID - i / GROUP);
}`

var small = device.Work{Name: "a test"}

// doubled returns 2x + 1, from the device or else from the CPU.
func doubled(ctx context.Context, x []float32) (y []float32) {
	want := make([]float32, len(x))
	for i, v := range x {
		want[i] = 2*v + 1
	}
	if device.Try(ctx, small, func(s *device.Session) error {
		b := device.Upload(s, x)
		s.Program(source, device.Defines{"SHIFT": 1}).Run("affine", len(x), 1e4, b, len(x), 2.0)
		y = b.Download()
		s.ExpectClose("y", y, want, 1e-6)
		return nil
	}) {
		return y
	}
	return want
}

func check(ctx context.Context, t *testing.T, n int) {
	t.Helper()
	if y := doubled(ctx, slices.Repeat([]float32{3}, n)); !slices.Equal(y, slices.Repeat([]float32{7}, n)) {
		t.Errorf("got %v", y)
	}
}

func TestSessionsRunSideBySideAtAnySize(t *testing.T) {
	for _, ctx := range []context.Context{devicetest.Context(t), devicetest.Limited(t, devicetest.Weak)} {
		var all sync.WaitGroup
		for _, n := range []int{0, 1, 127, 128, 129, 1000} {
			all.Go(func() { check(ctx, t, n) })
		}
		all.Wait()
	}
}

func TestTheCPUTakesOverAtEachFailure(t *testing.T) {
	devicetest.FailEachCall(t, func(ctx context.Context) { check(ctx, t, 100) })
}

func TestADeviceThatErrsGetsNoMoreWork(t *testing.T) {
	ctx := devicetest.Garbling(t, func(data []byte) { data[2] ^= 0x40 })
	check(ctx, t, 100)
	if device.Takes(ctx, small) {
		t.Error("the device takes more work")
	}
}

// listen returns a context with a device, and what its log gets.
func listen(t *testing.T, d *device.Device) (context.Context, *device.Use, *[]error) {
	log := new([]error)
	ctx, use := device.Track(device.With(t.Context(), d, func(err error) { *log = append(*log, err) }))
	return ctx, use, log
}

func TestUseNamesWhatDidTheWork(t *testing.T) {
	driver := devicetest.Driver(t)
	ctx, use, log := listen(t, device.Always(func() (device.Driver, error) { return driver, nil }))
	tooLarge := func(s *device.Session) error { device.Make[uint8](s, s.LargestBuffer+1); return nil }
	if device.Try(ctx, small, tooLarge) || use.Name() != "cpu" || len(*log) != 1 || !errors.Is((*log)[0], device.ErrMemory) {
		t.Errorf("too large a buffer: by %s, with the log %v", use.Name(), *log)
	}
	if check(ctx, t, 10); use.Name() != driver.Info().Name+" and cpu" {
		t.Errorf("after a failure and a success: %s", use.Name())
	}
	ctx, use = device.Track(ctx)
	if check(ctx, t, 10); use.Name() != driver.Info().Name {
		t.Errorf("after a success: %s", use.Name())
	}
	device.Try(ctx, small, func(s *device.Session) error { s.Program("kernel void f() { mistake; }", nil); return nil })
	if last := (*log)[len(*log)-1]; !strings.Contains(last.Error(), "mistake") {
		t.Errorf("the log lacks the compiler's message: %v", last)
	}
}

// counting counts the programs that a driver compiles.
type counting struct {
	device.Driver
	builds int
}

func (c *counting) Build(source string) (device.Handle, error) {
	c.builds++
	return c.Driver.Build(source)
}

func TestAProgramIsCompiledOnceAndAhead(t *testing.T) {
	driver := &counting{Driver: devicetest.Driver(t)}
	ctx, use, _ := listen(t, device.Always(func() (device.Driver, error) { return driver, nil }))
	if device.Precompile(ctx, small, source, device.Defines{"SHIFT": 1})(); driver.builds != 1 || use.Name() != device.CPU {
		t.Errorf("%d programs are compiled, and the work so far is by %s", driver.builds, use.Name())
	}
	if check(ctx, t, 10); driver.builds != 1 {
		t.Errorf("the program is compiled %d times", driver.builds)
	}
}

func TestCancellingEndsASessionWithoutAWarning(t *testing.T) {
	ctx, cancel := context.WithCancel(devicetest.Context(t))
	defer cancel()
	if device.Try(ctx, small, func(s *device.Session) error {
		p, b := s.Program(source, device.Defines{"SHIFT": 1}), device.Upload(s, make([]float32, 10))
		for launches := 0; s.Err() == nil; launches++ {
			if p.Run("affine", 10, 1, b, 10, 1.0); launches == 5 {
				cancel()
			}
		}
		return nil
	}) {
		t.Error("the work counts as done")
	}
}

func TestOnlyLargeWorkOpensADeviceWhereItPays(t *testing.T) {
	for cause, warnings := range map[error]int{device.ErrNone: 0, errors.New("busy"): 1} {
		opened := 0
		ctx, _, log := listen(t, device.WhereItPays(func() (device.Driver, error) { opened++; return nil, cause }))
		if check(ctx, t, 10); opened != 0 {
			t.Error("small work opened the device")
		}
		large := device.Work{Seconds: 100}
		first, second := device.Takes(ctx, large), device.Takes(ctx, large)
		if first || second || opened != 1 || len(*log) != warnings {
			t.Errorf("%v: opened %d times, with the log %v", cause, opened, *log)
		}
	}
}
