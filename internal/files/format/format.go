// Package format reads graphs from files as people have them, and writes maps
// for their tools. docs/files.md describes what it takes and what it gives.
package format

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/files/format/ids"
)

// Options say what a file does not. The zero value leaves all to detection.
type Options struct {
	Format     string // one of Formats
	Nodes      bool   // the file lists nodes with their attributes
	Vectors    bool   // each row is a node with a vector
	Positions  bool   // with Nodes: keep the coordinates of a map as attributes
	Columns    string // "source,target,-,time" or "source=payer,weight=amount"
	Header     *bool
	Delimiter  string
	Encoding   string // of text without a byte-order mark; "" is UTF-8
	Decimal    string // "." or ","
	TimeFormat string
	Matrix     string // what a square matrix holds: Distances, Weights, or "" to tell by its values
	SkipBad    bool   // leave out rows that cannot be read, instead of stopping
	// Rows without an id take theirs from IDs, or else count from FirstID. FirstRow is
	// how many such rows earlier files had.
	IDs               []string
	FirstID, FirstRow int
	// Unnamed goes with Nodes, and says that the data's rows have no ids. A file without their
	// numbers then describes them row by row.
	Unnamed bool
	// Kinds names what the sources and the targets are, or is nil. Kind is that of a file of nodes.
	Kinds []string
	Kind  string
	// OneKind says that equal ids at the two ends are one node. Described says that a file of nodes
	// refers to the ids as they are written.
	OneKind, Described bool
	// Standardize says that the caller will give all columns of the vectors one scale, and KeepScale that
	// the user has decided against that.
	Standardize, KeepScale bool
	// Text names the columns of a table of texts, each of whose rows is a node; see TextAttrs. With MayLackText, a
	// file without them is read as any other.
	Text        []string
	MayLackText bool
	// TextIsImplied says that the space has named the columns, and not the user. It goes with MayLackText.
	TextIsImplied bool
	// Digests gives a text without an id its number and a digest of the rows up to it. The same file, or a
	// longer one, then has the same ids, and another file has others.
	Digests bool
	// Windowed says that nodes expire by their time, so vectors get one only where Columns names it.
	Windowed bool
	// Records is the path to the records within a JSON file, or "".
	Records string
	// Partition is the path from a folder that was named to this part of it, such as day=1/kind=a.
	Partition string
	// Bits says whether each byte of an array holds eight values. Nil leaves that open.
	Bits *bool
	// MaxBytes bounds what a compressed file unpacks to. 0 means 64 GiB, or 1 GiB for a
	// format that is read whole.
	MaxBytes int64
	// Messages says that each line is a user's own message, which goes to Sink.Event as it is.
	Messages bool
	// Live says that more input may be long in coming, so detection must make do
	// with what has arrived.
	Live bool
	// Trial, if not nil, is given the report on the start of a live input. Its error ends the reading before it has begun.
	Trial func(Report) error
}

// The values of Options.Matrix.
const (
	Distances = "distances"
	Weights   = "weights"
)

// Node is a node that a file declares.
type Node struct {
	ID     string
	Attrs  map[string]any
	Vector []float32
	Time   time.Time // zero if the row has none
	Line   int

	checked bool // see checkValues
}

// Edge is an edge that a file lists.
type Edge struct {
	Source, Target         string
	Weight, Distance       float64
	HasWeight, HasDistance bool
	Time                   time.Time
	Line                   int
}

// Sink receives what a file holds, in order. An error ends the reading.
type Sink interface {
	Node(Node) error
	Edge(Edge) error
	// Event is one line of JSON, unchecked.
	Event(text json.RawMessage, line int) error
}

// Discard is a Sink that keeps nothing.
type Discard struct{}

// Node implements Sink.
func (Discard) Node(Node) error { return nil }

// Edge implements Sink.
func (Discard) Edge(Edge) error { return nil }

// Event implements Sink.
func (Discard) Event(json.RawMessage, int) error { return nil }

// Report says how a file was read. Each row but the header is either taken or skipped.
type Report struct {
	Format   string   // in words
	Details  []string // the encoding, the separator, which column is what
	Taken    int
	Numbered int            // rows without an id
	Skipped  map[string]int // by reason
	Notices  []string
	// AllPairs says that the file gave the distance of every pair.
	AllPairs bool
	// OnlyNodes is set if a table was judged to hold nodes, but neither edges nor vectors. It is the
	// error for a caller that needs either, and lists the other readings.
	OnlyNodes error
	// TextIDs are the first ids of such a table, if it has texts. OnlyNodes then asks for --text.
	TextIDs []string
	// Attrs names the nodes' attributes, or many of them, if there is an Options.Text.
	Attrs []string
}

func (r Report) String() string {
	text := fmt.Sprintf("%s; %d taken, %d skipped", r.reading(), r.Taken, r.skipped())
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(r.Skipped)) {
		reasons = append(reasons, fmt.Sprintf("%d %s", r.Skipped[reason], reason))
	}
	if len(reasons) == 0 {
		return text
	}
	return fmt.Sprintf("%s (%s)", text, strings.Join(reasons, ", "))
}

func (r Report) reading() string { return strings.Join(append([]string{r.Format}, r.Details...), "; ") }

func (r Report) skipped() (total int) {
	for _, count := range r.Skipped {
		total += count
	}
	return total
}

// reader is the reading of one file.
type reader struct {
	Options
	Report
	given choices // from Options.Columns
	sink  Sink
	bulk  func([]Edge) (take func()) // see BulkSink
	in    *bufio.Reader
	head  []byte // the start of the input, which in still holds
	ends  bool   // whether that is all of it
	// wholeLines is the head without a last line that it has only a part of.
	wholeLines string

	digest       [sha256.Size]byte // see Options.Digests
	idLines      map[string]int    // see repeatedID
	vectorLength int
	spread       *Spread    // nil unless the vectors are columns of a table
	numbering    *numbering // nil unless the ends are watched
	kinded       *ids.Table // the ends that have been given their kind
	faults       faults
	partial      bool     // the input is only the start of the file
	unpacked     *bounded // nil unless the file is compressed
	ahead        *ahead   // the same
	file         seekable // the input, if it may be a plain file

	extension string // of the name, in lower case and without .gz
}

// Read passes a file's contents to a sink. The name only hints at the format.
func Read(in io.Reader, name string, opt Options, sink Sink) (Report, error) {
	r := &reader{Options: opt, Report: Report{Skipped: map[string]int{}}, sink: sink, kinded: ids.New()}
	if sink, ok := sink.(BulkSink); ok {
		r.bulk = sink.Bulk()
	}
	defer r.close()
	err := r.read(in, name)
	if r.digest != [sha256.Size]byte{} {
		r.detail("ids made of the rows' numbers and contents")
	} else if r.Numbered > 0 && r.IDs == nil {
		r.detail("rows numbered from %d", r.FirstID+r.FirstRow)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the file is cut short: %w", err)
	}
	err = r.finalError(err)
	return r.Report, err
}

func (r *reader) read(in io.Reader, name string) (err error) {
	r.given, err = parseColumns(r.Columns)
	if err := cmp.Or(err, r.unpack(in, name)); err != nil {
		return err
	}
	if r.Messages {
		return r.readMessages()
	}
	if binary, err := r.readBinary(); binary {
		return err
	}
	if err := r.openText(); err != nil {
		return err
	}
	return r.readText()
}

func (r *reader) detail(format string, args ...any) {
	r.Details = append(r.Details, fmt.Sprintf(format, args...))
}

// notice tells the user something, once.
func (r *reader) notice(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.Notices, text) {
		r.Notices = append(r.Notices, text)
	}
}
