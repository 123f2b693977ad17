package disk

import (
	"io/fs"

	"golang.org/x/sys/windows"
)

func allocated(info fs.FileInfo) int64 { return info.Size() }

// space returns the free and the total bytes of a file system; if they are unknown, plenty.
func space(folder string) (free, total int64) {
	var available, all uint64
	if path, err := windows.UTF16PtrFromString(folder); err != nil || windows.GetDiskFreeSpaceEx(path, &available, &all, nil) != nil {
		return 1 << 60, 1 << 60
	}
	return int64(available), int64(all)
}
