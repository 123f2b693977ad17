//go:build static || !(linux || darwin || windows) || !(amd64 || arm64)

package opencl

import (
	"fmt"

	"github.com/embedd/embedd/internal/device"
)

// OpenAny fails in this build.
func OpenAny() (device.Driver, error) {
	return nil, fmt.Errorf("%w: this build of embedd is static, and loads no drivers", device.ErrNone)
}

// OpenGPU fails in this build.
func OpenGPU() (device.Driver, error) { return OpenAny() }
