package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/device/opencl"
)

const deviceUsage = "what solves: cpu, gpu, or auto: a GPU where it pays"

// chosenDevice is the one that --device or the config key names. It is nil for the CPU.
type chosenDevice struct {
	*device.Device
	choice configs.Device
}

func chooseDevice(choice configs.Device) chosenDevice {
	switch choice {
	case configs.GPU:
		return chosenDevice{device.Always(opencl.OpenAny), choice}
	case configs.Auto:
		return chosenDevice{device.WhereItPays(opencl.OpenGPU), choice}
	}
	return chosenDevice{nil, choice}
}

// require opens a GPU that was asked for, and returns its name. Any other choice is its own name.
func (d chosenDevice) require(ctx context.Context) (string, error) {
	if d.choice != configs.GPU {
		return string(d.choice), nil
	}
	name, err := d.Open(ctx)
	if err != nil {
		return "", fmt.Errorf("the device is set to gpu, but %w", err)
	}
	return name, nil
}

// warmFrom is the size of files from which a GPU is opened while they are read. Smaller ones are read too quickly for
// that to gain much, and may not need it.
const warmFrom = 32 << 20

// addDeviceFlag returns the function that, once the flags are parsed, gives the command's context its device for
// some files.
func addDeviceFlag(command *cobra.Command) func(files []string) (chosenDevice, error) {
	config := configs.Default()
	choice := command.Flags().String("device", string(config.Device), deviceUsage)
	allowEnvironment(command.Flags(), "device")
	complete(command, "device", configs.Devices...)
	return func(files []string) (chosenDevice, error) {
		if err := config.Set("device", *choice); err != nil {
			return chosenDevice{}, usagef("--device takes auto, cpu or gpu, and not %q", *choice)
		}
		d, bytes := chooseDevice(config.Device), int64(0)
		for _, file := range files {
			if info, err := os.Stat(file); err == nil {
				bytes += info.Size()
			}
		}
		if bytes >= warmFrom || d.choice == configs.GPU {
			d.Warm()
		}
		command.SetContext(device.With(command.Context(), d.Device, func(err error) { tell(command, "warning: %v", err) }))
		return d, nil
	}
}
