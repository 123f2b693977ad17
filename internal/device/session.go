package device

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// Session is one piece of work on a device, for one goroutine. Its commands run in order, and all that it has made
// is released when it ends.
//
// The first error sticks, as does the end of the context. Later calls then do nothing, and reads give zeros. So only
// loops need to ask Err.
type Session struct {
	Info

	device  *Device
	driver  Driver
	ended   func() error
	queue   Handle
	kernels []Handle
	buffers []*memory
	queued  float64 // the cost of the launches since the queue was last empty
	err     error
}

func (d *Device) session(ctx context.Context, run func(*Session) error) (err error) {
	s := &Session{Info: d.driver.Info(), device: d, driver: d.driver, ended: ctx.Err}
	if s.queue, err = d.driver.Queue(); err != nil {
		return err
	}
	defer func() {
		if cause := recover(); cause != nil {
			s.fail(fmt.Errorf("%w: %v", ErrWrong, cause))
		}
		s.close()
		err = s.err
	}()
	s.fail(run(s))
	return nil
}

func (s *Session) close() {
	s.fail(s.driver.Finish(s.queue))
	for _, m := range s.buffers {
		s.release(m)
	}
	for _, kernel := range s.kernels {
		s.driver.Release(KernelKind, kernel)
	}
	s.driver.Release(QueueKind, s.queue)
}

// Err returns the first error.
func (s *Session) Err() error {
	s.fail(s.ended())
	return s.err
}

func (s *Session) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// Finish waits for all launches.
func (s *Session) Finish() {
	if s.queued = 0; s.Err() == nil {
		s.fail(s.driver.Finish(s.queue))
	}
}

// Expect fails the session with ErrWrong unless ok.
func (s *Session) Expect(ok bool, format string, args ...any) {
	if !ok {
		s.fail(fmt.Errorf("%w: %s", ErrWrong, fmt.Sprintf(format, args...)))
	}
}

// ExpectClose fails the session with ErrWrong unless each value that the device got is within tolerance of what its
// twin on the CPU wants. The tolerance is a share of that value's size plus the root mean square of all.
func (s *Session) ExpectClose(what string, got, want []float32, tolerance float64) {
	var squares float64
	for _, v := range want {
		squares += float64(v) * float64(v)
	}
	typical := math.Sqrt(squares / float64(len(want)))
	for k, v := range want {
		if near := math.Abs(float64(got[k]-v)) <= tolerance*(math.Abs(float64(v))+typical); !near {
			s.Expect(false, "value %d of %s is %g, and %g on the CPU", k, what, got[k], v)
			return
		}
	}
}

// ExpectFinite fails the session with ErrWrong if a value is infinite or not a number.
func (s *Session) ExpectFinite(what string, values []float32) {
	s.Expect(!slices.ContainsFunc(values, func(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) }), "%s are not finite", what)
}
