//go:build !static && (darwin || windows) && (amd64 || arm64)

package opencl

// keepSignals has nothing to do: macOS compiles in another process, and Windows has no signals.
func keepSignals() (restore func()) { return func() {} }
