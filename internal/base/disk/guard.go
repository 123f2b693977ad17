package disk

import (
	"fmt"
	"os"
	"path/filepath"
)

// reserveSize is what a guard sets aside, so that the daemon can still close its log and
// free some room after another program has filled the disk.
const reserveSize = 12 << 20

// Guard watches the file system that holds a folder.
type Guard struct {
	Folder string
	// MinFree is what should stay free. 0 means 512 MB, or a quarter of a smaller file
	// system, but at least 48 MB.
	MinFree int64
}

// Room returns the free bytes, and how many should stay free.
func (g Guard) Room() (free, floor int64) {
	free, total := space(g.Folder)
	if g.MinFree > 0 {
		return free, g.MinFree
	}
	return free, max(min(512<<20, total/4), 48<<20)
}

// Reserve sets some bytes aside, or gives them up.
func (g Guard) Reserve(keep bool) {
	path := filepath.Join(g.Folder, "reserve")
	if !keep {
		_ = os.Remove(path) // there may be none
	} else if file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
		allocate(file, reserveSize)
		file.Close()
	}
}

// Check returns an error unless there is room to open the store.
func (g Guard) Check() error {
	if err := os.MkdirAll(g.Folder, 0o700); err != nil {
		return fmt.Errorf("creating the data folder: %w", err)
	}
	if free, _ := g.Room(); free < reserveSize {
		g.Reserve(false)
	}
	if free, _ := g.Room(); free < reserveSize*3/4 {
		return fmt.Errorf("the disk with %s has only %d MB free; make room, and start again", g.Folder, free/1e6)
	}
	return nil
}
