package format

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// maxMatrixSide keeps a wrong size line from declaring nodes without end.
const maxMatrixSide = 100_000_000

// market is the reading of a Matrix Market file. The nodes of a square matrix are
// 1 to n; a rectangular one is bipartite, with r1, r2, ... and c1, c2, ...
type market struct {
	*fieldReader
	rows, cols, announced int
	role                  string // of the values, or ""
	complex, skew         bool
	valued                bool    // whether any entry has a value
	entries               []entry // of a square matrix, which wait until it is known to be symmetric or not
}

func readMatrixMarket(f *fieldReader) error {
	f.Report.Format = "Matrix Market"
	m := &market{fieldReader: f, announced: -1, role: f.valueRole()}
	seen := 0
	for line := 1; ; line++ {
		text, err := readLine(f.in)
		switch fields := strings.Fields(text); {
		case errors.Is(err, io.EOF):
			return m.finish(seen)
		case err != nil:
			return err
		case len(fields) == 0:
		case fields[0][0] == '%':
			err = m.readBanner(strings.ToLower(text))
		case m.announced < 0:
			err = m.readSize(fields, line)
		default:
			seen++
			err = m.readEntry(fields, line)
		}
		if err != nil {
			return err
		}
	}
}

// readBanner reads a comment, which may be the one that gives the kind of matrix.
func (m *market) readBanner(comment string) error {
	words := strings.Fields(strings.TrimLeft(comment, "% \t"))
	if len(words) < 2 || words[0] != "matrixmarket" || words[1] != "matrix" {
		return nil
	}
	if slices.Contains(words, "array") {
		return errors.New("a dense Matrix Market array is no graph; save it in coordinate form, or as .npy for vectors")
	}
	m.complex = slices.Contains(words, "complex")
	m.skew = slices.Contains(words, "skew-symmetric")
	return nil
}

func (m *market) finish(seen int) error {
	switch mismatch := fmt.Sprintf("the file announces %d entries but has %d", m.announced, seen); {
	case m.announced < 0:
		return errors.New("the line with the matrix's size is missing")
	case seen != m.announced && !m.SkipBad:
		return fmt.Errorf("%s (--skip-bad takes those that are there)", mismatch)
	case seen != m.announced:
		m.notice("%s", mismatch)
	}
	switch {
	case m.role == "" && m.valued:
		m.notice("left out the matrix's values; to use them, pass --matrix weights or --matrix distances")
	case m.role != "" && m.complex:
		m.notice("the values are complex, and their moduli were taken")
	case m.role != "" && m.skew:
		m.notice("the matrix is skew-symmetric, so the values were taken without their signs")
	}
	for _, e := range m.withoutMirrors(m.entries) {
		if err := m.pass(e); err != nil {
			return err
		}
	}
	return nil
}

func (m *market) id(side string, index int) string {
	if m.rows == m.cols {
		return strconv.Itoa(index)
	}
	return side + strconv.Itoa(index)
}

func (m *market) readSize(fields []string, line int) error {
	_, err := fmt.Sscan(strings.Join(fields, " "), &m.rows, &m.cols, &m.announced)
	if err != nil || len(fields) != 3 || min(m.rows, m.cols, m.announced) < 0 || max(m.rows, m.cols) > maxMatrixSide {
		return fmt.Errorf("line %d: expected the numbers of rows, columns and entries, with at most %d rows and columns", line, maxMatrixSide)
	}
	sides := []struct {
		prefix, name string
		count        int
	}{{"r", "row", m.rows}, {"c", "column", m.cols}}
	m.detail("%d by %d", m.rows, m.cols)
	if m.rows == m.cols {
		sides = sides[:1]
	} else {
		m.detail("bipartite, with the nodes r1 to r%d and c1 to c%d", m.rows, m.cols)
	}
	for _, side := range sides {
		for i := 1; i <= side.count; i++ {
			n := Node{ID: m.id(side.prefix, i), Line: line}
			if len(sides) > 1 {
				n.Attrs = map[string]any{"side": side.name}
			}
			if err := m.sink.Node(n); err != nil {
				return err
			}
		}
	}
	if m.role != "" {
		m.detail("%s = the values", m.role)
	}
	return nil
}

func (m *market) readEntry(fields []string, line int) error {
	i, errI := strconv.Atoi(fields[0])
	j, errJ := strconv.Atoi(fields[min(1, len(fields)-1)])
	if len(fields) < 2 || errI != nil || errJ != nil || i < 1 || j < 1 || i > m.rows || j > m.cols {
		return m.bad(line, fmt.Errorf("expected a row from 1 to %d and a column from 1 to %d", m.rows, m.cols))
	}
	m.valued = m.valued || len(fields) > 2
	value, err := m.value(fields[2:])
	if err != nil {
		return m.bad(line, err)
	}
	e := entry{row: int32(i), column: int32(j), value: value, line: line}
	if m.rows != m.cols {
		return m.pass(e)
	}
	m.entries = append(m.entries, e)
	return nil
}

// value returns an entry's weight or distance, or 0 if the values have no role.
func (m *market) value(parts []string) (float64, error) {
	if m.role == "" {
		return 0, nil
	}
	if len(parts) == 0 {
		return 0, fmt.Errorf("there is no value for the %s", m.role)
	}
	value, _, err := m.numbers.optional(m.role, parts[0])
	if err == nil && m.complex && len(parts) > 1 {
		imaginary, _, err := m.numbers.optional(m.role, parts[1])
		return math.Hypot(value, imaginary), err
	}
	if m.skew {
		value = math.Abs(value)
	}
	return value, err
}

func (m *market) pass(e entry) error {
	edge := Edge{Source: m.id("r", int(e.row)), Target: m.id("c", int(e.column)), Line: e.line}
	return m.edge(edge.withValue(m.role, e.value))
}
