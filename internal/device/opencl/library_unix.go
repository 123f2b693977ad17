//go:build !static && (linux || darwin) && (amd64 || arm64)

package opencl

import (
	"runtime"

	"github.com/ebitengine/purego"
)

// libraries lists where devices are looked for. NVIDIA's containers often have its driver, but no loader or no file
// that names the driver to it.
func libraries() []library {
	if runtime.GOOS == "darwin" {
		return []library{{path: "/System/Library/Frameworks/OpenCL.framework/OpenCL"}}
	}
	return []library{
		{path: "libOpenCL.so.1"},
		{path: "libnvidia-opencl.so.1", vendors: true},
		{path: "/usr/local/nvidia/lib64/libnvidia-opencl.so.1", vendors: true},
	}
}

func load(path string) (lookUp func(name string) uintptr, err error) {
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(name string) uintptr {
		address, _ := purego.Dlsym(handle, name)
		return address
	}, err
}
