package load

import (
	"os"
	"runtime/debug"
)

// heapWatch keeps the heap close to what is in use once the vectors are large. Go would let it
// double, though vectors never become garbage, and cost the collector next to nothing.
type heapWatch struct{ bytes int }

// add counts a vector. What it sets holds for the rest of the process, unless GOGC says otherwise.
func (w *heapWatch) add(vector []float32) {
	const large, headroomPercent = 128 << 20, 10
	wasSmall := w.bytes < large
	w.bytes += 4 * len(vector)
	if wasSmall && w.bytes >= large && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(headroomPercent)
	}
}
