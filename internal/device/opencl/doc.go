// Package opencl is the driver for OpenCL 1.2 and later. It loads the system's library at run time, without cgo.
//
// On Linux, a program that imports it is linked to the C library. The build tag "static" leaves the driver out.
package opencl
