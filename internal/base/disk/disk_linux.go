package disk

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Shed gives back the memory under this process's mappings of the files in a folder
// whose names end in one of some suffixes. It alters no data, even if a mapping
// changes meanwhile; pages that are used again are read again.
func Shed(folder string, suffixes ...string) {
	folder, _ = filepath.Abs(folder)
	folder, _ = filepath.EvalSymlinks(folder)
	mappings, _ := os.ReadFile("/proc/self/maps") // this is only ever an economy
	for line := range strings.Lines(string(mappings)) {
		for _, suffix := range suffixes {
			var from, to uintptr
			if strings.Contains(line, folder+"/") && strings.HasSuffix(line, suffix+"\n") {
				_, _ = fmt.Sscanf(line, "%x-%x", &from, &to)
				_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_PAGEOUT)
			}
		}
	}
}

func allocate(file *os.File, size int64) { _ = unix.Fallocate(int(file.Fd()), 0, 0, size) }
