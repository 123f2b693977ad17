//go:build unix

package disk

import (
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"
)

func allocated(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return 512 * stat.Blocks
	}
	return info.Size()
}

// space returns the free and the total bytes of a file system; if they are unknown, plenty.
func space(folder string) (free, total int64) {
	var stat unix.Statfs_t
	if unix.Statfs(folder, &stat) != nil || stat.Blocks == 0 {
		return 1 << 60, 1 << 60
	}
	size := int64(stat.Bsize) //nolint:unconvert // its type depends on the system
	return size * int64(stat.Bavail), size * int64(stat.Blocks)
}
