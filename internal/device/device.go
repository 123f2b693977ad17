// Package device runs kernels on a GPU, and hands the work back to the CPU if that fails.
//
// A solve finds its device in the context. Code that has kernels offers its work with Try, and does it on the CPU if
// Try returns false.
package device

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
)

// Device is a process's GPU. It is opened on first use, and any number of solves may share it. A nil one is the CPU.
type Device struct {
	open    func() (Driver, error)
	always  bool
	opening sync.Once
	opened  chan struct{}
	driver  Driver // nil if there is none
	err     error  // why not

	taken    atomic.Int64 // bytes in the buffers of all sessions
	retired  atomic.Bool
	programs sync.Map // from a source to the func() (Handle, error) that compiles it once
}

// WhereItPays returns a device that gets only large work. If open fails, all stays on the CPU.
func WhereItPays(open func() (Driver, error)) *Device {
	return &Device{open: open, opened: make(chan struct{})}
}

// Always returns a device that gets work of any size.
func Always(open func() (Driver, error)) *Device {
	d := WhereItPays(open)
	d.always = true
	return d
}

// Warm begins to open the device, and returns at once.
func (d *Device) Warm() {
	if d == nil {
		return
	}
	d.opening.Do(func() {
		go func() {
			defer close(d.opened)
			d.driver, d.err = d.open()
		}()
	})
}

// Open waits until the device is open, and returns its name.
func (d *Device) Open(ctx context.Context) (string, error) {
	d.Warm()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case <-d.opened:
	}
	if d.err != nil {
		return "", d.err
	}
	return d.driver.Info().Name, nil
}

// ErrNone means that the machine has no device of the wanted kind, which is no fault unless one was asked for.
var ErrNone = errors.New("no GPU was found")

type userKey struct{}

// user is what a context carries.
type user struct {
	device *Device
	warn   func(error)
	use    *Use
}

func userOf(ctx context.Context) user {
	u, _ := ctx.Value(userKey{}).(user)
	return u
}

// With returns a context whose work may go to d. warn is told of any that the CPU takes over.
func With(ctx context.Context, d *Device, warn func(error)) context.Context {
	return context.WithValue(ctx, userKey{}, user{device: d, warn: warn})
}

// CPU is the name of what does the work that no device does.
const CPU = "cpu"

// Use records what did the work of one solve.
type Use struct {
	done       atomic.Pointer[string]
	handedBack atomic.Bool
}

// Track returns a context whose work is recorded.
func Track(ctx context.Context) (context.Context, *Use) {
	u := userOf(ctx)
	u.use = new(Use)
	return context.WithValue(ctx, userKey{}, u), u.use
}

// Name is CPU if the device finished no work. Otherwise it is the device's, followed by " and cpu" if the device
// also failed at some.
func (u *Use) Name() string {
	switch name := u.done.Load(); {
	case name == nil:
		return CPU
	case u.handedBack.Load():
		return *name + " and " + CPU
	default:
		return *name
	}
}

// Work describes what is offered to a device.
type Work struct {
	Name string // for the log, such as "the layout"
	// Seconds is about what it takes on one core of a CPU. It must follow from the work's size alone, so that the
	// same input always goes the same way.
	Seconds float64
}

// paysFrom is the Seconds from which a GPU makes up for being opened and compiling, which takes up to 0.7 s.
const paysFrom = 3

// Takes reports whether Try would put some work on a device. It opens the device only if the work is large enough.
func Takes(ctx context.Context, work Work) bool {
	u := userOf(ctx)
	d := u.device
	if d == nil || !d.always && work.Seconds < paysFrom || d.retired.Load() {
		return false
	}
	_, err := d.Open(ctx)
	if err != nil && ctx.Err() == nil && d.retired.CompareAndSwap(false, true) && !errors.Is(err, ErrNone) {
		u.warn(fmt.Errorf("the GPU cannot be opened, so the CPU does its work: %w", err))
	}
	return err == nil
}

// Try runs some work on the context's device, and reports whether it is done. If not, the caller does it on the CPU,
// so run must leave its input as it was unless it succeeds.
//
// That is so without a device, where it does not pay, and if the context ends. It is also so if run returns an
// error, panics at what it has read, or leaves an error in the session. Then the log says why.
func Try(ctx context.Context, work Work, run func(*Session) error) bool {
	if !Takes(ctx, work) {
		return false
	}
	u := userOf(ctx)
	name, err := u.device.driver.Info().Name, u.device.session(ctx, run)
	switch {
	case err == nil && u.use != nil:
		u.use.done.Store(&name)
	case err != nil && ctx.Err() == nil:
		if errors.Is(err, ErrWrong) {
			u.device.retired.Store(true)
			err = fmt.Errorf("%w; it is not used again", err)
		}
		if u.use != nil {
			u.use.handedBack.Store(true)
		}
		u.warn(fmt.Errorf("the CPU takes over %s from %s: %w", work.Name, name, err))
	}
	return err == nil
}
