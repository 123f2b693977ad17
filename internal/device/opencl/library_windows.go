//go:build !static && (amd64 || arm64)

package opencl

import "golang.org/x/sys/windows"

func libraries() []library { return []library{{path: "OpenCL.dll"}} }

// load looks only in the system's folder, where drivers put the loader.
func load(path string) (lookUp func(name string) uintptr, err error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_LIBRARY_SEARCH_SYSTEM32)
	return func(name string) uintptr {
		address, _ := windows.GetProcAddress(handle, name)
		return address
	}, err
}
