package daemon

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/store"
)

// The parts of a data folder.
const storeFolder, natsFolder = "store", "nats"

// Restore fills a data folder from a backup, under an epoch; 0 is the one after the
// backup's. It returns the epoch. After an error the folder has no store.
func Restore(data string, backup io.Reader, epoch uint64) (_ uint64, err error) {
	for _, part := range []string{storeFolder, natsFolder} {
		if _, err := os.Stat(filepath.Join(data, part)); err == nil {
			return 0, fmt.Errorf("the data folder %s is in use; move it away, or name another with --data", data)
		}
	}
	unfinished := filepath.Join(data, storeFolder+".part")
	st, err := store.Open(unfinished, zerolog.Nop())
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(unfinished)
	if err = st.Import(backup, nil); err == nil {
		at := st.Position()
		if epoch == 0 {
			epoch = at.Restores + 2
		}
		if err = st.Rebase(store.Position{Seq: st.Furthest().Seq, Restores: epoch - 1}, nil); epoch <= at.Restores+1 {
			err = fmt.Errorf("the backup is of epoch %d, and the new one must be higher", at.Restores+1)
		}
	}
	for _, space := range st.Spaces() { // Windows renames no folder with mapped files
		for _, mapped := range st.Segments(space) {
			mapped.Close()
		}
	}
	if err = errors.Join(err, st.Close()); err == nil {
		err = os.Rename(unfinished, filepath.Join(data, storeFolder))
	}
	return epoch, err
}
