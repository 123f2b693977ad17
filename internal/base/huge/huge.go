// Package huge makes large arrays that the system may back with huge pages. Those are several times
// quicker to fill for the first time, and to read at random.
package huge

import "unsafe"

// page is the usual size of one.
const page = 2 << 20

// Make is make([]T, n).
func Make[T any](n int) []T {
	values := make([]T, n)
	if size := n * int(unsafe.Sizeof(*new(T))); size >= 2*page {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size))
	}
	return values
}
