//go:build !static && (linux || darwin || windows) && (amd64 || arm64)

package opencl

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/embedd/embedd/internal/device"
)

// OpenGPU opens the best device that is likely to outrun the CPU. It loads no driver on a machine that has no card.
func OpenGPU() (device.Driver, error) {
	if runtime.GOOS == "linux" && !exists(nvidiaFile) && !exists("/dev/dri/renderD*") && !exists("/dev/dxg") { // the last is WSL's
		return nil, device.ErrNone
	}
	return open(libraries(), fast, exists(nvidiaFile))
}

// nvidiaFile is there if Linux has NVIDIA's driver for a card.
const nvidiaFile = "/dev/nvidiactl"

func exists(pattern string) bool {
	matches, _ := filepath.Glob(pattern)
	return len(matches) > 0
}

// OpenAny opens the best device, also one that runs on the CPU.
func OpenAny() (device.Driver, error) { return open(libraries(), onCPU, exists(nvidiaFile)) }

// class ranks devices.
type class int

const (
	onCPU  class = iota
	modest       // a small card, or one that shares the CPU's memory and power; it is seldom quicker
	fast
)

func classOf(platform string, info device.Info, kind int, sharesMemory bool) class {
	const fewUnits = 6 // Apple's smallest has more
	switch {
	case kind&typeGPU == 0 || kind&typeCPU != 0 || platform == "Portable Computing Language":
		return onCPU
	case sharesMemory && !strings.HasPrefix(info.Name, "Apple") || info.Units <= fewUnits:
		return modest
	}
	return fast
}

type candidate struct {
	driver
	platform uintptr
	class    class
}

// open goes through the libraries until one has a fast device.
func open(libraries []library, least class, hasNVIDIA bool) (device.Driver, error) {
	defer keepSignals()()
	var found []candidate
	for _, l := range libraries {
		if !slices.ContainsFunc(found, func(c candidate) bool { return c.class == fast }) {
			found = append(found, l.candidates()...)
		}
	}
	seesCard := slices.ContainsFunc(found, func(c candidate) bool { return c.class > onCPU })
	switch found = slices.DeleteFunc(found, func(c candidate) bool { return c.class < least }); {
	case len(found) == 0 && hasNVIDIA && !seesCard:
		return nil, errors.New("the machine has an NVIDIA card, which libnvidia-opencl.so.1 does not offer; install that library or name its " +
			"folder in LD_LIBRARY_PATH, and in a container set NVIDIA_DRIVER_CAPABILITIES=compute,utility")
	case len(found) == 0:
		return nil, fmt.Errorf("%w: no driver offers a device for OpenCL 1.2 through %s; install the one for your card, and check it with clinfo", device.ErrNone, libraries[0].path)
	}
	best := slices.MaxFunc(found, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.info.Memory, b.info.Memory))
	})
	d, properties := &best.driver, &[3]uintptr{contextPlatform, best.platform}
	context, err := d.create(createContext, uintptr(unsafe.Pointer(properties)), 1, uintptr(unsafe.Pointer(&d.id)), 0, 0)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.info.Name, err)
	}
	d.context = uintptr(context)
	return d, nil
}

// library is the system's loader, which exports the functions and passes them on to the drivers that it knows, or
// else one vendor's driver.
type library struct {
	path    string
	vendors bool
}

// mostListed bounds the platforms of a library, and the devices of a platform.
const mostListed = 64

// candidates returns the devices that can run the kernels. A library that cannot be loaded has none.
func (l library) candidates() (found []candidate) {
	lookUp, err := load(l.path)
	if err != nil {
		return nil
	}
	list := lookUp("clGetPlatformIDs")
	if extension := lookUp("clGetExtensionFunctionAddress"); l.vendors && extension != 0 {
		list, _, _ = purego.SyscallN(extension, uintptr(unsafe.Pointer(terminated("clIcdGetPlatformIDsKHR"))))
	}
	if list == 0 {
		return nil
	}
	// A vendor's platform begins with the address of its dispatch table.
	platforms, count := new([mostListed]**table), new(uint32)
	if status, _, _ := purego.SyscallN(list, mostListed, uintptr(unsafe.Pointer(platforms)), uintptr(unsafe.Pointer(count))); int32(status) != 0 {
		return nil
	}
	for _, platform := range platforms[:min(*count, mostListed)] {
		t := new(table)
		for f, name := range names {
			if name == "" {
				continue
			}
			if t[f] = lookUp(name); l.vendors {
				t[f] = (*platform)[f]
			}
			if t[f] == 0 {
				return found
			}
		}
		found = append(found, t.candidates(uintptr(unsafe.Pointer(platform)))...)
	}
	return found
}

// launchCostPerUnit takes the weakest compute unit, one of Intel's, under a second at a tenth of its peak. Desktops
// end a launch after two.
const launchCostPerUnit = 5e8

func (t *table) candidates(platform uintptr) (found []candidate) {
	ids, count := new([mostListed]uintptr), new(uint32)
	if t.call(getDeviceIDs, platform, typeAll, mostListed, uintptr(unsafe.Pointer(ids)), uintptr(unsafe.Pointer(count))) != nil {
		return nil
	}
	maker, _ := t.query(getPlatformInfo, platform, platformName)
	for _, id := range ids[:min(*count, mostListed)] {
		ask := func(property uintptr) []byte {
			value, _ := t.query(getDeviceInfo, id, property)
			return value
		}
		info := device.Info{
			Name: text(ask(deviceName)), Units: number(ask(deviceMaxComputeUnits)),
			Memory: number(ask(deviceGlobalMemSize)), LargestBuffer: number(ask(deviceMaxMemAllocSize)), LocalMemory: number(ask(deviceLocalMemSize)),
			LargestGroup: min(number(ask(deviceMaxWorkGroupSize)), number(ask(deviceMaxWorkItemSizes))),
		}
		info.LaunchCost = launchCostPerUnit * float64(info.Units)
		usable := min(number(ask(deviceAvailable)), number(ask(deviceCompilerAvailable)), number(ask(deviceEndianLittle)), info.Units, info.LargestGroup) > 0
		if usable && text(ask(deviceOpenCLCVersion)) >= "OpenCL C 1.2" {
			class := classOf(text(maker), info, number(ask(deviceType)), number(ask(deviceHostUnifiedMemory)) != 0)
			found = append(found, candidate{driver{table: t, id: id, info: info}, platform, class})
		}
	}
	return found
}
