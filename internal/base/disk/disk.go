// Package disk measures the data folder.
package disk

import (
	"io/fs"
	"path/filepath"
)

// Used returns the bytes that the files in a folder take. Badger's files are
// sparse, so their lengths would say far too much.
func Used(folder string) (bytes int64) {
	_ = filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, _ error) error { // files vanish meanwhile
		if entry != nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				bytes += allocated(info)
			}
		}
		return nil
	})
	return bytes
}
