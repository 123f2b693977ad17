// Package devicetest gives tests a real device: the machine's GPU, or PoCL, a driver that runs on the CPU.
package devicetest

import (
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/device/opencl"
)

var open = sync.OnceValues(func() (device.Driver, error) {
	d, err := opencl.OpenAny()
	return &compileOnce{Driver: d}, err
})

// compileOnce shares programs among tests.
type compileOnce struct {
	device.Driver
	programs sync.Map
}

func (c *compileOnce) Build(source string) (device.Handle, error) {
	build, _ := c.programs.LoadOrStore(source, sync.OnceValues(func() (device.Handle, error) { return c.Driver.Build(source) }))
	return build.(func() (device.Handle, error))()
}

// Driver returns the machine's. Without one the test is skipped, or fails if EMBEDD_TEST_DEVICE is set, as in CI.
func Driver(t testing.TB) device.Driver {
	t.Helper()
	d, err := open()
	if err != nil && os.Getenv("EMBEDD_TEST_DEVICE") != "" {
		t.Fatal(err)
	} else if err != nil {
		t.Skipf("this test needs an OpenCL driver, such as Debian's pocl-opencl-icd: %v", err)
	}
	return d
}

// Context returns one in which all work goes to the device. The test fails if the CPU takes over any, or if the
// device gets none.
func Context(t testing.TB) context.Context {
	t.Helper()
	return Limited(t, func(*device.Info) {})
}

// Limited is Context for a device that claims other limits.
func Limited(t testing.TB, limit func(*device.Info)) context.Context {
	t.Helper()
	w := watch(t)
	limit(&w.info)
	t.Cleanup(func() {
		if w.calls.Load() == 0 && !t.Failed() && !t.Skipped() {
			t.Error("the device got no work")
		}
	})
	return w.context(t, func(err error) { t.Error(err) })
}

// Weak is a limit that finds kernels which assume the size of a group, or that a launch is not cut into parts.
func Weak(info *device.Info) { info.LargestGroup, info.Units, info.LaunchCost = 8, 3, 1e5 }

// ErrInjected is that of a call that a test has failed.
var ErrInjected = errors.New("an injected fault")

// FailEachCall runs some work with the device's first call failing, then with its second, and so on until all
// pass. Beyond 40 calls it takes ever larger strides. Each time the log must say that the CPU took over, and nothing
// may be left on the device. work checks its own result.
func FailEachCall(t *testing.T, work func(ctx context.Context)) {
	t.Helper()
	for call := int64(1); !t.Failed(); call += 1 + max(0, call-40) {
		w, warned := watch(t), new(atomic.Bool)
		w.failAt = call
		work(w.context(t, func(err error) {
			if warned.Store(true); !errors.Is(err, ErrInjected) {
				t.Errorf("with call %d failing: %v", call, err)
			}
		}))
		switch calls := w.calls.Load(); {
		case calls == 0:
			t.Fatal("the device got no work")
		case calls < call:
			return
		case !warned.Load():
			t.Errorf("call %d failed, and the log does not say so", call)
		}
	}
}

// Garbling returns a context whose device passes all that is read from it through garble, as a faulty card or compiler
// might. The test fails unless that is noticed.
func Garbling(t testing.TB, garble func(data []byte)) context.Context {
	t.Helper()
	w, noticed := watch(t), new(atomic.Bool)
	w.garble = garble
	t.Cleanup(func() {
		if !noticed.Load() {
			t.Error("the device's wrong results were trusted")
		}
	})
	return w.context(t, func(err error) {
		if noticed.Store(true); !errors.Is(err, device.ErrWrong) {
			t.Error(err)
		}
	})
}
