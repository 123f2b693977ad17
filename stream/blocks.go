package stream

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// A record in one of the embedded server's block files starts with its length (4 bytes), position (8)
// and time (8), little-endian; see filestore.go in nats-server.
const (
	shortestRecord = 30
	hasHeadersBit  = 1 << 31 // in the length
	erasedBit      = 1 << 63 // in the position
	tombstoneBit   = 1 << 62 // in the position: the record says that this message was deleted
)

// lastRecord returns the last message that was written whole to a stream's files, or the zero mark.
// It does not look at checksums. A write that a crash cut short is incomplete, and so does not
// count, whereas a damaged record does.
func lastRecord(dir, stream string) logMark {
	folder := filepath.Join(dir, "jetstream", "$G", "streams", stream, "msgs")
	files, _ := os.ReadDir(folder) // a new log has none
	newest := 0
	for _, file := range files {
		if number, err := strconv.Atoi(strings.TrimSuffix(file.Name(), ".blk")); err == nil {
			newest = max(newest, number)
		}
	}
	block, _ := os.ReadFile(filepath.Join(folder, strconv.Itoa(newest)+".blk")) // the server reports one that it cannot read
	var last logMark
	for len(block) >= shortestRecord {
		length := int(binary.LittleEndian.Uint32(block) &^ hasHeadersBit)
		if length < shortestRecord || length > len(block) {
			break
		}
		switch seq := binary.LittleEndian.Uint64(block[4:]); {
		case seq == last.Seq|tombstoneBit:
			last = logMark{}
		case seq&(erasedBit|tombstoneBit) == 0:
			last = logMark{Seq: seq, Time: int64(binary.LittleEndian.Uint64(block[12:]))}
		}
		block = block[length:]
	}
	return last
}

// removeHalfMade deletes the streams whose creation a crash has cut short. The server writes a stream's
// description and then its checksum. It ignores a description without one, and does not write them again
// when the stream is created anew. So that stream would be gone at every later start, with its messages.
func removeHalfMade(dir string) error {
	streams := filepath.Join(dir, "jetstream", "$G", "streams")
	entries, _ := os.ReadDir(streams) // a new server has none
	for _, entry := range entries {
		folder := filepath.Join(streams, entry.Name())
		if _, err := os.Stat(filepath.Join(folder, "meta.sum")); !errors.Is(err, fs.ErrNotExist) || hasMessages(folder) {
			continue
		}
		if err := os.RemoveAll(folder); err != nil {
			return err
		}
	}
	return nil
}

// hasMessages reports whether a stream's folder may have any.
func hasMessages(folder string) bool {
	files, err := os.ReadDir(filepath.Join(folder, "msgs"))
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	return slices.ContainsFunc(files, func(file fs.DirEntry) bool {
		info, err := file.Info()
		return err != nil || info.Size() > 0
	})
}
