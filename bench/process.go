package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// measured is the outcome of one tool on one problem.
type measured struct {
	x    []float32
	took time.Duration
	peak megabytes
}

// memory reads a line of a process's status on Linux, such as VmRSS or VmHWM.
func memory(pid int, key string) megabytes {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // elsewhere it is unknown
	_, rest, _ := strings.Cut(string(status), key+":")
	var kilobytes float64
	_, _ = fmt.Sscan(rest, &kilobytes)
	return megabytes(kilobytes * 1024 / 1e6)
}

// watchMemory polls such a line until the function that it returns is called, which gives the peak.
func watchMemory(pid int, key string) (stop func() megabytes) {
	peaks := make(chan megabytes)
	go func() {
		for peak := megabytes(0); ; {
			select {
			case peaks <- peak:
				return
			case <-time.After(10 * time.Millisecond):
				peak = max(peak, memory(pid, key))
			}
		}
	}()
	return func() megabytes { return <-peaks }
}

// execute runs a command and returns its output. It polls for the peak memory,
// since the figure that a child leaves behind starts at its parent's.
func execute(command *exec.Cmd) (output []byte, m measured) {
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	started := time.Now()
	check(command.Start())
	peak := watchMemory(command.Process.Pid, "VmHWM")
	if err := command.Wait(); err != nil {
		check(fmt.Errorf("%s: %w\n%s", command, err, &stderr))
	}
	m.took, m.peak = time.Since(started), peak()
	return stdout.Bytes(), m
}

// repeat measures several times, and returns the last with the median time.
func (b *bench) repeat(once func() measured) (m measured) {
	times := make([]time.Duration, b.runs)
	for k := range times {
		m = once()
		times[k] = m.took
	}
	m.took = median(times)
	return m
}

func (m measured) String() string { return text(m.took) + ", " + text(m.peak) }
