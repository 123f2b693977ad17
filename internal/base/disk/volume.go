package disk

import (
	"fmt"
	"os"
	"path/filepath"
)

// reserveSize is what is set aside, so that the daemon can still close its log and
// free some room after another program has filled the disk.
const reserveSize = 12 << 20

// Volume is the file system that holds a folder.
type Volume struct {
	Folder string
	// MinFree is what should stay free. 0 means 512 MB, or a quarter of a smaller file
	// system, but at least 48 MB.
	MinFree int64
}

// Room returns the free bytes, and how many should stay free.
func (v Volume) Room() (free, floor int64) {
	free, total := space(v.Folder)
	if v.MinFree > 0 {
		return free, v.MinFree
	}
	return free, max(min(512<<20, total/4), 48<<20)
}

// Reserve sets some bytes aside, or gives them up.
func (v Volume) Reserve(keep bool) {
	path := filepath.Join(v.Folder, "reserve")
	if !keep {
		_ = os.Remove(path) // there may be none
	} else if file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
		allocate(file, reserveSize)
		file.Close()
	}
}

// Check returns an error unless there is room to open the store.
func (v Volume) Check() error {
	if err := os.MkdirAll(v.Folder, 0o700); err != nil {
		return fmt.Errorf("creating the data folder: %w", err)
	}
	if free, _ := v.Room(); free < reserveSize {
		v.Reserve(false)
	}
	if free, _ := v.Room(); free < reserveSize*3/4 {
		return fmt.Errorf("the disk with %s has only %d MB free; make room, and start again", v.Folder, free/1e6)
	}
	return nil
}
