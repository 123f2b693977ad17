//go:build unix

package disk

import (
	"io/fs"
	"syscall"
)

func allocated(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return 512 * stat.Blocks
	}
	return info.Size()
}
