package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server/sysmem"
)

// usualMemory returns three quarters of the memory of this machine or container, in whole
// steps so that it is the same at each start.
func usualMemory() int64 {
	const step = 128 << 20
	total := sysmem.Memory()
	own, _ := os.ReadFile("/proc/self/cgroup") // only Linux has these files
	_, group, _ := strings.Cut(strings.TrimSpace(string(own)), "0::")
	for _, path := range []string{group + "/memory.max", "/memory.max", "/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile("/sys/fs/cgroup" + path)
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			total = min(total, limit)
		}
	}
	return total * 3 / 4 / step * step
}

// tuneRuntime sets Go up for a daemon whose spaces take some memory at most, unless GOGC, GOMEMLIMIT
// or GOMAXPROCS say otherwise. It returns the number of cores. Call undo at the end.
func tuneRuntime(spaces int64) (cores int, undo func()) {
	const (
		// Memory that is never touched takes none, and spares a small heap constant collections.
		ballastBytes = 128 << 20
		// The collector works harder once the heap holds this much beside the spaces, and the least in all.
		beside, least = 64 << 20, 256 << 20
		// Go lets a goroutine that computes keep its thread for 10 ms or more, and a query passes
		// through several goroutines. With spare threads it is the system that shares out the
		// cores, and that lets a thread which has slept run at once.
		spareThreads = 4
	)
	cores = runtime.GOMAXPROCS(0)
	percent, limit := debug.SetGCPercent(-1), debug.SetMemoryLimit(-1)
	debug.SetGCPercent(percent)
	var ballast []byte
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(20) // Go would let the heap double
		ballast = make([]byte, ballastBytes)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(spaces+beside, least) + int64(len(ballast)))
	}
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(cores + spareThreads)
	}
	return cores, func() {
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
		runtime.GOMAXPROCS(cores)
		runtime.KeepAlive(ballast)
	}
}
