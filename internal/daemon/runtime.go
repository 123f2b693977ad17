package daemon

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server/sysmem"

	"github.com/embedd/embedd/internal/base/wait"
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
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25) // until paceCollector takes over; Go would let the heap double
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(spaces+beside, least))
	}
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(cores + spareThreads)
	}
	return cores, func() {
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
		runtime.GOMAXPROCS(cores)
	}
}

// garbageAllowed returns by how much a heap with some live bytes may grow before it is collected. Garbage may take a
// quarter of what the spaces are reckoned to need and do not use. So intake collects less often, and a re-solve, which uses
// that memory, adds little to it. More would leave gaps among the small objects, which a re-solve's arrays cannot use.
func garbageAllowed(live, reckoned int64) int64 {
	const least = 32 << 20 // spares a small heap constant collections
	return max(least+live/10, (reckoned-live)/4)
}

// paceCollector keeps Go's collector to garbageAllowed until ctx ends, unless GOGC is set.
func paceCollector(ctx context.Context, reckoned func() int64) {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := 0; os.Getenv("GOGC") == "" && wait.Pause(ctx, 50*time.Millisecond); {
		metrics.Read(sample)
		live := max(int64(sample[0].Value.Uint64()), 4<<20)
		// A change stops all goroutines for a moment, so a slight one is left out.
		if next := int(100 * garbageAllowed(live, reckoned()) / live); 8*max(next-percent, percent-next) > percent {
			percent = next
			debug.SetGCPercent(percent)
		}
	}
}
