package main

import (
	"errors"
	"io"
	"os"
	"runtime/pprof"
	"runtime/trace"
)

// traced runs work. If $EMBEDD_TRACE names a folder, it leaves an execution trace with CPU samples
// there, for `go tool trace` and for the benchmark of the serial share.
func traced(work func() error) error {
	folder := os.Getenv("EMBEDD_TRACE")
	if folder == "" {
		return work()
	}
	file, err := os.CreateTemp(folder, "*.trace")
	if err != nil {
		return err
	}
	// A trace has samples only while the profiler runs.
	if err = errors.Join(pprof.StartCPUProfile(io.Discard), trace.Start(file)); err == nil {
		err = work()
	}
	trace.Stop()
	return errors.Join(err, file.Close())
}
