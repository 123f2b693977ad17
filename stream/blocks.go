package stream

import (
	"encoding/binary"
	"os"
	"path/filepath"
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
