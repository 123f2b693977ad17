package devicetest

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/embedd/embedd/internal/device"
)

// watched is the real driver, with its calls and objects counted.
type watched struct {
	device.Driver
	info           device.Info
	failAt         int64 // the call that fails, from 1
	garble         func([]byte)
	calls, objects atomic.Int64
}

func watch(t testing.TB) *watched {
	t.Helper()
	d := Driver(t)
	w := &watched{Driver: d, info: d.Info(), garble: func([]byte) {}}
	t.Cleanup(func() {
		if left := w.objects.Load(); left != 0 {
			t.Errorf("%d objects are left on the device", left)
		}
	})
	return w
}

func (w *watched) context(t testing.TB, warn func(error)) context.Context {
	return device.With(t.Context(), device.Always(func() (device.Driver, error) { return w, nil }), warn)
}

func (w *watched) call(pass func() error) error {
	if w.calls.Add(1) == w.failAt {
		return ErrInjected
	}
	return pass()
}

func (w *watched) create(pass func() (device.Handle, error)) (object device.Handle, err error) {
	if err = w.call(func() error { object, err = pass(); return err }); err == nil {
		w.objects.Add(1)
	}
	return object, err
}

func (w *watched) Info() device.Info { return w.info }

func (w *watched) Build(source string) (program device.Handle, err error) {
	err = w.call(func() error { program, err = w.Driver.Build(source); return err })
	return program, err
}

func (w *watched) Kernel(program device.Handle, name string) (kernel device.Handle, group int, err error) {
	_, err = w.create(func() (device.Handle, error) { kernel, group, err = w.Driver.Kernel(program, name); return kernel, err })
	return kernel, group, err
}

func (w *watched) Queue() (device.Handle, error) { return w.create(w.Driver.Queue) }

func (w *watched) Buffer(bytes int) (device.Handle, error) {
	return w.create(func() (device.Handle, error) { return w.Driver.Buffer(bytes) })
}

func (w *watched) Write(queue, buffer device.Handle, offset int, data []byte) error {
	return w.call(func() error { return w.Driver.Write(queue, buffer, offset, data) })
}

func (w *watched) Read(queue, buffer device.Handle, offset int, data []byte) error {
	defer w.garble(data)
	return w.call(func() error { return w.Driver.Read(queue, buffer, offset, data) })
}

func (w *watched) Launch(queue, kernel device.Handle, args [][]byte, first, items, group int) error {
	return w.call(func() error { return w.Driver.Launch(queue, kernel, args, first, items, group) })
}

func (w *watched) Finish(queue device.Handle) error {
	err := w.Driver.Finish(queue) // in any case, so that no launch outlives its test
	return w.call(func() error { return err })
}

func (w *watched) Release(kind device.Kind, object device.Handle) {
	w.objects.Add(-1)
	w.Driver.Release(kind, object)
}
