//go:build !static && linux && (amd64 || arm64)

package opencl

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/embedd/embedd/internal/device"
)

func TestOnlyRealCardsAreFast(t *testing.T) {
	for _, c := range []struct {
		platform, name string
		kind, units    int
		sharesMemory   bool
		want           class
	}{
		{"NVIDIA CUDA", "NVIDIA H200", typeGPU, 132, false, fast},
		{"NVIDIA CUDA", "GeForce GT 710", typeGPU, 1, false, modest},
		{"Apple", "Apple M2", typeGPU, 8, true, fast},
		{"Apple", "Intel(R) Iris(TM) Plus Graphics", typeGPU, 48, true, modest},
		{"Intel(R) OpenCL", "Intel(R) Xeon(R)", typeCPU, 64, true, onCPU},
		{"Portable Computing Language", "pthread", typeGPU, 64, false, onCPU},
		{"Oclgrind", "Oclgrind Simulator", typeCPU | typeGPU, 64, false, onCPU},
	} {
		if got := classOf(c.platform, device.Info{Name: c.name, Units: c.units}, c.kind, c.sharesMemory); got != c.want {
			t.Errorf("%s has class %d, want %d", c.name, got, c.want)
		}
	}
}

// NVIDIA's library is reached in this way where no file names it.
func TestAVendorsDriverWorksWithoutTheLoaderAndLeavesSignalsToGo(t *testing.T) {
	path, err := os.ReadFile("/etc/OpenCL/vendors/pocl.icd")
	if err != nil {
		t.Skip("this test needs PoCL:", err)
	}
	pocl := []library{{path: "libmissing.so"}, {path: strings.TrimSpace(string(path)), vendors: true}}
	if _, err := open(pocl, fast, false); !errors.Is(err, device.ErrNone) {
		t.Errorf("PoCL passes for a GPU: %v", err)
	}
	if _, err := open(pocl, fast, true); errors.Is(err, device.ErrNone) || !strings.Contains(err.Error(), "LD_LIBRARY_PATH") {
		t.Errorf("a card that cannot be reached gives: %v", err)
	}
	d := device.Always(func() (device.Driver, error) { return open(pocl, onCPU, false) })
	var got []int32
	device.Try(device.With(t.Context(), d, func(err error) { t.Error(err) }), device.Work{}, func(s *device.Session) error {
		b := device.Upload(s, []int32{20})
		s.Program("kernel void add(global int *x, int y) { if (get_global_id(0) == 0) *x += y; }", nil).Run("add", 1, 1, b, 22)
		got = b.Download()
		return nil
	})
	if len(got) != 1 || got[0] != 42 {
		t.Errorf("got %v", got)
	}
	for signal, want := range goActions() {
		var now action
		if swapAction(signal, nil, &now); now != *want {
			t.Errorf("the driver has taken the signal %q", signal)
		}
	}
	if goActions()[syscall.SIGSEGV].handler == 0 {
		t.Error("Go has no handlers")
	}
}
