package format

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/internal/num/par"
)

// mtxReader is the reading of a Matrix Market file. The nodes of a square matrix are
// 1 to n; a rectangular one is bipartite, with r1, r2, ... and c1, c2, ...
type mtxReader struct {
	*fieldReader
	rows, cols, announced int
	firstColumn           int    // its place among the nodes
	role                  string // of the values, or ""
	complex, skew         bool
	entries               []entry // by the nodes' places. They wait, since only all together show what the file means.
}

func parseMatrixMarket(f *fieldReader) error {
	f.Report.Format = "Matrix Market"
	m := &mtxReader{fieldReader: f, announced: -1, role: f.valueRole()}
	var pieces [][]entry
	err := takeParts(f.reader, m.afterSize(), func(p *part, b block) error {
		entries := make([]entry, 0, 1+bytes.Count(*b.buffer, []byte("\n")))
		p.then(func() error { pieces = append(pieces, entries); return nil })
		return b.eachLine(func(text string, line int) error {
			if fields := firstFields(text); fields[0] == "" || fields[0][0] == '%' {
				return nil
			} else if e, err := m.readEntry(fields, line); err != nil {
				p.bad(line, err)
			} else {
				entries = append(entries, e)
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	m.entries = par.Concat(context.Background(), pieces)
	return m.finish()
}

// firstFields is strings.Fields for the few that an entry has. Those that the text lacks are empty.
func firstFields(text string) (fields [4]string) {
	s := rowScanner{separator: spaces}
	text = s.trimLeft(text)
	for k := 0; k < len(fields) && text != ""; k++ {
		fields[k], text, _ = s.cut(text)
	}
	return fields
}

// afterSize reads the lines up to the matrix's size, and gives the blocks of the others.
func (m *mtxReader) afterSize() iter.Seq[block] {
	return func(yield func(block) bool) {
		for b := range m.blocks() {
			for m.announced < 0 && len(*b.buffer) > 0 {
				text, rest, _ := bytes.Cut(*b.buffer, []byte("\n"))
				*b.buffer, b.lines = rest, b.lines+1
				if err := m.readHeader(string(text), b.lines); err != nil {
					*b.buffer, b.end = nil, err
				}
			}
			if !yield(b) || failure(b.end) != nil {
				return
			}
		}
	}
}

func (m *mtxReader) readHeader(text string, line int) error {
	switch fields := strings.Fields(text); {
	case len(fields) == 0:
		return nil
	case fields[0][0] == '%':
		return m.readBanner(strings.Fields(strings.ToLower(strings.TrimLeft(text, "% \t"))))
	default:
		return m.readSize(fields, line)
	}
}

// readBanner reads a comment, which may be the one that gives the kind of matrix.
func (m *mtxReader) readBanner(words []string) error {
	if len(words) < 2 || words[0] != "matrixmarket" || words[1] != "matrix" {
		return nil
	}
	if slices.Contains(words, "array") {
		return errors.New("a dense Matrix Market array is no graph; save it in coordinate form, or as .npy for vectors")
	}
	m.complex, m.skew = slices.Contains(words, "complex"), slices.Contains(words, "skew-symmetric")
	return nil
}

func (m *mtxReader) readSize(fields []string, line int) error {
	_, err := fmt.Sscanf(strings.Join(fields, " "), "%d %d %d", &m.rows, &m.cols, &m.announced)
	if err != nil || len(fields) != 3 || min(m.rows, m.cols, m.announced) < 0 {
		return fmt.Errorf("line %d: expected the numbers of rows, columns and entries", line)
	}
	m.detail("%d by %d", m.rows, m.cols)
	if m.rows != m.cols {
		m.firstColumn = m.rows
		m.detail("bipartite, with the nodes r1 to r%d and c1 to c%d", m.rows, m.cols)
	}
	return checkDeclared(max(m.rows, m.cols, m.firstColumn+m.cols), line) // the sum alone may overflow
}

func (m *mtxReader) readEntry(fields [4]string, line int) (entry, error) {
	i, errI := strconv.Atoi(fields[0])
	j, errJ := strconv.Atoi(fields[1])
	if errI != nil || errJ != nil || i < 1 || j < 1 || i > m.rows || j > m.cols {
		return entry{}, fmt.Errorf("expected a row from 1 to %d and a column from 1 to %d", m.rows, m.cols)
	}
	value, given, err := m.numbers.optional("value", fields[2])
	if m.complex && err == nil {
		var imaginary float64
		imaginary, _, err = m.numbers.optional("value", fields[3])
		value = math.Hypot(value, imaginary)
	}
	switch {
	case m.role != "" && err != nil:
		return entry{}, err
	case m.role != "" && !given:
		return entry{}, fmt.Errorf("there is no value for the %s", m.role)
	case m.role != "" && m.skew:
		value = math.Abs(value)
	}
	return entry{row: int32(i - 1), column: int32(m.firstColumn + j - 1), value: value, line: line}, nil
}

// settleValues says what becomes of the values. Without a role they are left out if they tell no edge
// from another, or cannot be distances or strengths, as the coefficients of equations cannot.
func (m *mtxReader) settleValues() error {
	low, high := math.Inf(1), math.Inf(-1)
	for _, bounds := range par.Map(context.Background(), len(m.entries), entriesInTask, func(lo, hi int) [2]float64 {
		low, high := low, high
		for _, e := range m.entries[lo:hi] {
			if e.row != e.column {
				low, high = min(low, e.value), max(high, e.value)
			}
		}
		return [2]float64{low, high}
	}) {
		low, high = min(low, bounds[0]), max(high, bounds[1])
	}
	switch signed := low < 0 || m.complex || m.skew; {
	case m.role == "" && (m.given.byPlace || m.Nodes || low >= high):
	case m.role == "" && signed:
		m.notice("left out the matrix's values, which are not all positive; to use them, pass --matrix weights")
	case m.role == "":
		return ask(fmt.Errorf("the matrix has values from %v to %v, and does not say what they are", low, high),
			Choice{Flags: "--matrix weights", What: "a larger value is a stronger tie"},
			Choice{Flags: "--matrix distances", What: "a larger value is a longer edge"},
			Choice{Flags: "--columns source,target,-", What: "every entry is an edge like any other"})
	case m.complex:
		m.notice("the values are complex, and their moduli were taken")
	case m.skew:
		m.notice("the matrix is skew-symmetric, so the values were taken without their signs")
	}
	if m.role != "" {
		m.detail("%s = the values", m.role)
		m.used[m.given.names[m.role]] = true // whatever name they were given
		return nil
	}
	par.Ranges(context.Background(), len(m.entries), entriesInTask, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			m.entries[k].value = 0 // so that a pair's two directions mirror each other
		}
	})
	return nil
}

func (m *mtxReader) finish() error {
	seen := len(m.entries) + m.Skipped["bad"]
	switch mismatch := fmt.Sprintf("the file announces %d entries but has %d", m.announced, seen); {
	case m.announced < 0:
		return errors.New("the line with the matrix's size is missing")
	case seen != m.announced && !m.SkipBad:
		return fmt.Errorf("%s (--skip-bad takes those that are there)", mismatch)
	case seen != m.announced:
		m.notice("%s", mismatch)
	}
	places, err := m.declared(m.firstColumn+m.cols, seen, func() (named []int) {
		for _, e := range m.entries {
			named = append(named, int(e.row), int(e.column))
		}
		return named
	})
	if err := cmp.Or(err, m.settleValues()); err != nil {
		return err
	}
	for place := range places {
		n := Node{ID: m.id(place)}
		if m.rows != m.cols {
			n.Attrs = map[string]any{"side": map[byte]string{'r': "row", 'c': "column"}[n.ID[0]]}
		}
		if err := m.sink.Node(n); err != nil {
			return err
		}
	}
	return takeParts(m.reader, slices.Chunk(m.withoutMirrors(m.entries), entriesInTask), func(p *part, entries []entry) error {
		p.rows = len(entries)
		for _, e := range entries {
			edge := Edge{Source: m.id(int(e.row)), Target: m.id(int(e.column)), Line: e.line}.withValue(m.role, e.value)
			p.edge(&edge)
		}
		return nil
	})
}

func (m *mtxReader) id(place int) string {
	switch {
	case m.rows == m.cols:
		return strconv.Itoa(place + 1)
	case place < m.rows:
		return "r" + strconv.Itoa(place+1)
	}
	return "c" + strconv.Itoa(place-m.rows+1)
}
