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

// economize has the collector let the heap grow by a fifth, where Go would let it
// double, unless GOGC says otherwise. Call what it returns at the end.
func economize() (undo func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	// Memory that is never touched takes none, and spares a small heap constant collections.
	before, ballast := debug.SetGCPercent(20), make([]byte, 128<<20)
	return func() {
		debug.SetGCPercent(before)
		runtime.KeepAlive(ballast)
	}
}
