//go:build !static && (amd64 || arm64)

package opencl

import (
	"sync"
	"syscall"
	"unsafe"
)

// action is Linux's struct sigaction.
type action struct{ handler, flags, restorer, mask uint64 }

func swapAction(signal syscall.Signal, next, previous *action) {
	const maskBytes = 8
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(signal), uintptr(unsafe.Pointer(next)), uintptr(unsafe.Pointer(previous)), maskBytes, 0, 0)
}

// goActions are the handlers from before any driver was loaded. SIGFPE is left out: Go checks its own divisions, and a
// driver on the CPU may need it for those of kernels.
var goActions = sync.OnceValue(func() map[syscall.Signal]*action {
	actions := map[syscall.Signal]*action{}
	for signal := syscall.SIGHUP; signal <= syscall.SIGSYS; signal++ {
		if signal != syscall.SIGFPE {
			actions[signal] = new(action)
			swapAction(signal, nil, actions[signal])
		}
	}
	return actions
})

// keepSignals returns the function that gives the signals back to Go. Drivers with a compiler from LLVM take them as
// they load or compile, and a daemon needs them to stop in order and to recover from a panic.
func keepSignals() (restore func()) {
	actions := goActions()
	return func() {
		for signal, a := range actions {
			swapAction(signal, a, nil)
		}
	}
}
