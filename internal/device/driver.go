package device

import "errors"

// Driver is one opened device. Package opencl has the real one. It is an interface so that only the programs that
// open devices link to the system's libraries, and so that tests can fail each call.
//
// Its methods may be called side by side, but not with the same queue or kernel.
type Driver interface {
	Info() Info
	// Build compiles a program, which is never released.
	Build(source string) (Handle, error)
	// Kernel returns one of a program's kernels, and the largest group in which it can run; that is 0 if it needs
	// more local memory than there is.
	Kernel(program Handle, name string) (kernel Handle, group int, err error)
	// Queue returns a queue whose commands run in order.
	Queue() (Handle, error)
	Buffer(bytes int) (Handle, error)
	// Write and Read return once they have done with data.
	Write(queue, buffer Handle, offset int, data []byte) error
	Read(queue, buffer Handle, offset int, data []byte) error
	// Launch starts the work items from first on. first and items are multiples of group.
	Launch(queue, kernel Handle, args [][]byte, first, items, group int) error
	// Finish waits until a queue is empty.
	Finish(queue Handle) error
	Release(Kind, Handle)
}

// Handle names an object of a driver.
type Handle uintptr

// Kind is that of an object which is released.
type Kind int

// The kinds.
const (
	QueueKind Kind = iota
	KernelKind
	BufferKind
)

// Info describes a device.
type Info struct {
	Name string
	// These are in bytes: all memory, the largest buffer, and the local memory of a group.
	Memory, LargestBuffer, LocalMemory int
	LargestGroup                       int
	Units                              int // compute units
	// LaunchCost is the operations that one launch may take, so that no watchdog ends it.
	LaunchCost float64
}

var (
	// ErrMemory means that the work does not fit on the device.
	ErrMemory = errors.New("the device is out of memory")
	// ErrWrong means that the device has computed something other than the CPU. It gets no more work.
	ErrWrong = errors.New("the device gave a wrong result")
)
