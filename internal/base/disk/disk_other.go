//go:build !linux

package disk

import "os"

// Shed leaves mapped files to the system, which has no such call.
func Shed(string, ...string) {}

func allocate(file *os.File, size int64) { _, _ = file.Write(make([]byte, size)) }
