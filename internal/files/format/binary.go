package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	parquetMagic = "PAR1"
	npyMagic     = "\x93NUMPY"
	zipMagic     = "PK\x03\x04"
	// An archive without members starts with its end.
	emptyZIPMagic = "PK\x05\x06"
)

var errNoRecords = errors.New("--records is for JSON, and the file is not")

var binaryReaders = map[string]func(*fieldReader) error{
	"parquet": readParquet, "npy": readNPY, "npz": readNPZ, "idx": readIDX, binaryWord2vec: readBinaryWord2vec,
}

// readBinary reads or refuses a file of a binary format. It reports false, and takes nothing from
// the input, for any other file.
func (r *reader) readBinary() (binary bool, err error) {
	head, format := r.arrived(), r.Options.Format
	// These say how to take a file, and not how it is stored.
	if slices.Contains([]string{"", "edges", "matrix", "word2vec"}, format) {
		format = r.binaryFormat(head)
	}
	if read := binaryReaders[format]; read != nil && r.Records != "" {
		return true, errNoRecords
	} else if read != nil {
		return true, r.readFields(read)
	}
	err = refuseForeign(head, r.extension)
	return err != nil, err
}

// arrived returns the start of the input. It waits for four bytes only, which a live input of text has soon.
func (r *reader) arrived() []byte {
	const enough = 4096
	head, _ := r.in.Peek(4)
	if !r.Live {
		head, _ = r.in.Peek(enough)
	} else if len(head) == 4 {
		head, _ = r.in.Peek(min(r.in.Buffered(), enough))
	}
	return head
}

// binaryFormat returns the binary format that a file starts like, or "".
func (r *reader) binaryFormat(head []byte) string {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	// A file that is cut short within its first bytes has no controls, but no lines or fields either.
	isText := !hasControls(head) && bytes.ContainsAny(head, "\r\n\t,;|")
	switch {
	case starts(npyMagic[:4]) && !isText:
		return "npy"
	case starts(parquetMagic) && !isText:
		return "parquet"
	case starts(zipMagic), starts(emptyZIPMagic):
		return "npz"
	case len(head) >= 4 && isIDX(head[:4]):
		return "idx"
	case r.isBinaryWord2vec(head):
		return binaryWord2vec
	}
	return ""
}

// hasControls reports whether data has bytes that text in a single-byte encoding or UTF-8 has not.
// Every binary format has some near its start, so text that begins with a format's magic is told apart.
func hasControls(data []byte) bool {
	const textControls = "\t\n\v\f\r\x1a\x1b"
	return slices.ContainsFunc(data, func(b byte) bool { return b < ' ' && strings.IndexByte(textControls, b) < 0 })
}

// wholeLimit is the most that a file which is read whole may unpack to.
func (r *reader) wholeLimit() int64 { return cmp.Or(r.MaxBytes, 1<<30) }

func unpacksTooFar(limit int64) error {
	return fmt.Errorf("the file unpacks to more than %d bytes, which is the limit; --max-bytes raises it", limit)
}

// edgeColumns is the most that a table of edges has use for: the ends, a weight, a distance and a time.
const edgeColumns = 5

// asksForEdges reports whether the user says that a file lists edges.
func asksForEdges(opt Options, given choices) bool {
	return opt.Format == "edges" || given.has(roleSource) || given.has(roleTarget)
}
