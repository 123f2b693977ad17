//go:build !linux

package disk

// Shed leaves mapped files to the system, which has no such call.
func Shed(string, ...string) {}
