//go:build !static && (linux || darwin || windows) && (amd64 || arm64)

package opencl

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"unsafe"

	"github.com/embedd/embedd/internal/device"
)

// driver implements device.Driver. It lasts as long as the process.
type driver struct {
	*table
	id, context uintptr
	info        device.Info
}

func (d *driver) Info() device.Info { return d.info }

// buildOptions keep doubles out, which many cards lack, and leave infinities and comparisons as they are in Go.
const buildOptions = "-cl-std=CL1.2 -cl-single-precision-constant -cl-mad-enable -w"

func (d *driver) Build(source string) (device.Handle, error) {
	defer keepSignals()()
	sources := &[1]*byte{terminated(source)}
	program, err := d.create(createProgramWithSource, d.context, 1, uintptr(unsafe.Pointer(sources)), 0)
	if err != nil {
		return 0, err
	}
	if err := d.call(buildProgram, uintptr(program), 1, uintptr(unsafe.Pointer(&d.id)), uintptr(unsafe.Pointer(terminated(buildOptions))), 0, 0); err != nil {
		log, _ := d.query(getProgramBuildInfo, uintptr(program), d.id, programBuildLog)
		_ = d.call(releaseProgram, uintptr(program))
		return 0, fmt.Errorf("%w: %.1000s", err, text(log))
	}
	return program, nil
}

func (d *driver) Kernel(program device.Handle, name string) (device.Handle, int, error) {
	kernel, err := d.create(createKernel, uintptr(program), uintptr(unsafe.Pointer(terminated(name))))
	if err != nil {
		return 0, 0, err
	}
	group, errGroup := d.query(getKernelWorkGroupInfo, uintptr(kernel), d.id, kernelWorkGroupSize)
	local, errLocal := d.query(getKernelWorkGroupInfo, uintptr(kernel), d.id, kernelLocalMemSize)
	if err := cmp.Or(errGroup, errLocal); err != nil {
		d.Release(device.KernelKind, kernel)
		return 0, 0, err
	}
	if number(local) > d.info.LocalMemory {
		return kernel, 0, nil
	}
	return kernel, number(group), nil
}

// number reads the answer to a query. It is 0 if that failed.
func number(value []byte) int {
	if value == nil {
		return 0
	}
	return int(binary.LittleEndian.Uint64(value))
}

func (d *driver) Queue() (device.Handle, error) {
	return d.create(createCommandQueue, d.context, d.id, 0)
}

func (d *driver) Buffer(bytes int) (device.Handle, error) {
	return d.create(createBuffer, d.context, memReadWrite, uintptr(bytes), 0)
}

func (d *driver) Write(queue, buffer device.Handle, offset int, data []byte) error {
	return d.transfer(enqueueWriteBuffer, queue, buffer, offset, data)
}

func (d *driver) Read(queue, buffer device.Handle, offset int, data []byte) error {
	return d.transfer(enqueueReadBuffer, queue, buffer, offset, data)
}

func (d *driver) transfer(f function, queue, buffer device.Handle, offset int, data []byte) error {
	return d.call(f, uintptr(queue), uintptr(buffer), blocking, uintptr(offset), uintptr(len(data)), uintptr(unsafe.Pointer(&data[0])), 0, 0, 0)
}

func (d *driver) Launch(queue, kernel device.Handle, args [][]byte, first, items, group int) error {
	for k, arg := range args {
		if err := d.call(setKernelArg, uintptr(kernel), uintptr(k), uintptr(len(arg)), uintptr(unsafe.Pointer(&arg[0]))); err != nil {
			return fmt.Errorf("argument %d: %w", k, err)
		}
	}
	err := d.call(enqueueNDRangeKernel, uintptr(queue), uintptr(kernel), 1,
		uintptr(unsafe.Pointer(&first)), uintptr(unsafe.Pointer(&items)), uintptr(unsafe.Pointer(&group)), 0, 0, 0)
	if err != nil {
		return err
	}
	return d.call(flush, uintptr(queue)) // or a driver may join launches into one that a watchdog ends
}

func (d *driver) Finish(queue device.Handle) error { return d.call(finish, uintptr(queue)) }

func (d *driver) Release(kind device.Kind, object device.Handle) {
	release := [...]function{device.QueueKind: releaseCommandQueue, device.KernelKind: releaseKernel, device.BufferKind: releaseMemObject}
	_ = d.call(release[kind], uintptr(object)) // it fails only for an object that does not exist
}
