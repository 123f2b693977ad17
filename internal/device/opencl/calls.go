//go:build !static && (linux || darwin || windows) && (amd64 || arm64)

package opencl

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/embedd/embedd/internal/device"
)

// function is one of OpenCL's, by its place in a driver's dispatch table, which the extension cl_khr_icd fixes.
type function int

const (
	getPlatformInfo         function = 1
	getDeviceIDs            function = 2
	getDeviceInfo           function = 3
	createContext           function = 4
	createCommandQueue      function = 9
	releaseCommandQueue     function = 11
	createBuffer            function = 14
	releaseMemObject        function = 18
	createProgramWithSource function = 26
	releaseProgram          function = 29
	buildProgram            function = 30
	getProgramBuildInfo     function = 33
	createKernel            function = 34
	releaseKernel           function = 37
	setKernelArg            function = 38
	getKernelWorkGroupInfo  function = 40
	flush                   function = 46
	finish                  function = 47
	enqueueReadBuffer       function = 48
	enqueueWriteBuffer      function = 49
	enqueueNDRangeKernel    function = 59
)

var names = [...]string{
	getPlatformInfo: "clGetPlatformInfo", getDeviceIDs: "clGetDeviceIDs", getDeviceInfo: "clGetDeviceInfo",
	createContext: "clCreateContext", createCommandQueue: "clCreateCommandQueue", releaseCommandQueue: "clReleaseCommandQueue",
	createBuffer: "clCreateBuffer", releaseMemObject: "clReleaseMemObject", createProgramWithSource: "clCreateProgramWithSource",
	releaseProgram: "clReleaseProgram", buildProgram: "clBuildProgram", getProgramBuildInfo: "clGetProgramBuildInfo",
	createKernel: "clCreateKernel", releaseKernel: "clReleaseKernel", setKernelArg: "clSetKernelArg",
	getKernelWorkGroupInfo: "clGetKernelWorkGroupInfo", flush: "clFlush", finish: "clFinish",
	enqueueReadBuffer: "clEnqueueReadBuffer", enqueueWriteBuffer: "clEnqueueWriteBuffer", enqueueNDRangeKernel: "clEnqueueNDRangeKernel",
}

// The constants of OpenCL that are used here.
const (
	platformName = 0x0902

	deviceType              = 0x1000
	deviceMaxComputeUnits   = 0x1002
	deviceMaxWorkGroupSize  = 0x1004
	deviceMaxWorkItemSizes  = 0x1005
	deviceMaxMemAllocSize   = 0x1010
	deviceGlobalMemSize     = 0x101f
	deviceLocalMemSize      = 0x1023
	deviceEndianLittle      = 0x1026
	deviceAvailable         = 0x1027
	deviceCompilerAvailable = 0x1028
	deviceName              = 0x102b
	deviceHostUnifiedMemory = 0x1035
	deviceOpenCLCVersion    = 0x103d

	typeCPU, typeGPU, typeAll = 2, 4, 0xffffffff

	contextPlatform     = 0x1084
	memReadWrite        = 1
	programBuildLog     = 0x1183
	kernelWorkGroupSize = 0x11b0
	kernelLocalMemSize  = 0x11b2
	blocking            = 1
)

// table has the addresses of the functions.
//
// Go memory is passed to them only as uintptr(unsafe.Pointer(p)) written in the call itself. The directive
// uintptrescapes then keeps it on the heap, where it does not move, and alive until the call returns. No function is
// asked to keep it for longer.
type table [len(names)]uintptr

// call calls a function that returns a status.
//
//go:uintptrescapes
func (t *table) call(f function, args ...uintptr) error {
	status, _, _ := purego.SyscallN(t[f], args...)
	return failure(f, int32(status))
}

// create calls a function that returns an object, and takes the address of a status after args.
//
//go:uintptrescapes
func (t *table) create(f function, args ...uintptr) (device.Handle, error) {
	status := new(int32)
	object := t.withStatus(f, uintptr(unsafe.Pointer(status)), args)
	return device.Handle(object), failure(f, *status)
}

//go:uintptrescapes
func (t *table) withStatus(f function, status uintptr, args []uintptr) uintptr {
	object, _, _ := purego.SyscallN(t[f], append(args, status)...)
	return object
}

// query calls a function that describes an object. args name the object and the property.
func (t *table) query(f function, args ...uintptr) ([]byte, error) {
	size := new(uintptr)
	if err := t.fill(f, args, 0, 0, uintptr(unsafe.Pointer(size))); err != nil {
		return nil, err
	}
	value := make([]byte, *size+8) // so that any number can be read as 64 bits
	return value, t.fill(f, args, *size, uintptr(unsafe.Pointer(&value[0])), 0)
}

//go:uintptrescapes
func (t *table) fill(f function, args []uintptr, size, value, sizeWanted uintptr) error {
	return t.call(f, append(args, size, value, sizeWanted)...)
}

func text(value []byte) string {
	before, _, _ := strings.Cut(string(value), "\x00")
	return strings.TrimSpace(before)
}

func terminated(s string) *byte { return &append([]byte(s), 0)[0] }

// failure returns nil for a status of success.
func failure(f function, status int32) error {
	const allocationFailure, outOfResources, outOfHostMemory, buildFailure, invalidBufferSize = -4, -5, -6, -11, -61
	switch status {
	case 0:
		return nil
	case allocationFailure, outOfHostMemory, invalidBufferSize:
		return fmt.Errorf("%w (%s gave OpenCL's error %d)", device.ErrMemory, names[f], status)
	case outOfResources:
		return fmt.Errorf("the device is out of resources, or was reset (%s gave OpenCL's error %d)", names[f], status)
	case buildFailure:
		return fmt.Errorf("the kernels do not compile (%s gave OpenCL's error %d)", names[f], status)
	}
	return fmt.Errorf("%s gave OpenCL's error %d", names[f], status)
}
