package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
)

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
