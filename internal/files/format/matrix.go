package format

import (
	"fmt"
	"slices"
	"strconv"
)

// matrix is a square table with a value for each pair of nodes.
type matrix struct {
	*table
	size      int
	offset    int // 1 if each row starts with its name
	ids       []string
	numbers   *numberReader
	adjacency bool // the values are weights, and 0 is no edge
}

// asMatrix recognises a matrix by its zero diagonal and its symmetry, with or
// without names along the top and the side.
func (t *table) asMatrix() (*matrix, bool) {
	if t.Options.Format != "matrix" && (t.Options.Format == "edges" || t.Nodes || t.Vectors || t.Columns != "" || t.namedHeader(t.rows) >= 0) {
		return nil, false
	}
	rows := t.rows[max(0, slices.IndexFunc(t.rows, func(r row) bool { return r.filled() > 1 })):]
	for _, shape := range [][2]int{{0, 0}, {1, 1}, {1, 0}, {0, 1}} {
		m := &matrix{table: t, size: len(rows[len(rows)-1].cells) - shape[1], offset: shape[1]}
		if data := rows[shape[0]:]; m.fits(data) {
			t.firstLine, t.width = rows[0].line, m.size+m.offset
			if names := rows[0].texts(); shape[0] == 1 && len(names) >= m.size {
				t.header, m.ids = rows[0], names[len(names)-m.size:]
			} else if shape[0] == 1 {
				continue
			}
			return m, true
		}
	}
	return nil, false
}

func (m *matrix) fits(data []row) bool {
	whole := m.ends && len(m.rows) < sampleRows
	if m.size < 3 && m.Options.Format != "matrix" || len(data) < 2 || len(data) > m.size || whole && len(data) < m.size {
		return false
	}
	data = data[:min(len(data), 50)]
	var texts []string
	for _, r := range data {
		texts = append(texts, r.texts()[min(m.offset, len(r.cells)):min(len(r.cells), m.offset+len(data))]...)
	}
	m.numbers = (&reader{Options: m.Options}).numberReader(m.separator, texts)
	zeros := 0
	for i, r := range data {
		for j := range i + 1 {
			v, given, err := m.numbers.optional("", r.at(m.offset+j))
			mirrored, both, _ := m.numbers.optional("", data[j].at(m.offset+i))
			skewed := given && both && (v > 1.5*mirrored || mirrored > 1.5*v)
			if err != nil || m.Options.Format != "matrix" && (i == j && (v != 0 || !given) || skewed) {
				return false
			}
			if i != j && given && v == 0 {
				zeros++
			}
		}
	}
	m.adjacency = m.Options.Format != "matrix" && zeros > 1 && 10*zeros > len(data)*(len(data)-1)/2
	return true
}

func (m *matrix) read(next func() (row, error)) error {
	if m.AllPairs = !m.adjacency; m.AllPairs {
		m.detail("a %d by %d distance matrix", m.size, m.size)
	} else {
		m.detail("a %d by %d adjacency matrix", m.size, m.size)
		m.notice("the matrix has many zeros, so its values were read as weights; for distances, pass --input-format matrix")
	}
	var above [][]string // the rows so far, from the diagonal on
	err := m.each(next, func(r row) error {
		i := len(above)
		if i == m.size || len(r.cells) > m.offset+m.size {
			return fmt.Errorf("line %d: the matrix is not square: it should have %d rows and columns", r.line, m.size)
		}
		if i == len(m.ids) {
			m.ids = append(m.ids, map[int]string{0: strconv.Itoa(i), 1: r.at(0)}[m.offset])
		}
		above = append(above, r.texts()[min(len(r.cells), m.offset+i):])
		err := m.node(Node{ID: unguard(m.ids[i]), Line: r.line})
		for j := 0; j < i && err == nil; j++ {
			mirrored := ""
			if i-j < len(above[j]) {
				mirrored = above[j][i-j]
			}
			err = m.pair(i, j, r.line, r.at(m.offset+j), mirrored)
		}
		return err
	})
	if m.Taken = len(above); err == nil && len(above) < m.size {
		err = fmt.Errorf("the matrix is not square: it has %d rows and %d columns", len(above), m.size)
	}
	return err
}

// pair emits the edge of two cells that mirror each other.
func (m *matrix) pair(i, j, line int, text, mirrored string) error {
	a, hasA, err := m.numbers.optional("value", text)
	if err != nil {
		return m.bad(line, err)
	}
	b, hasB, err := m.numbers.optional("value", mirrored)
	if err != nil {
		return m.bad(line-i+j, err)
	}
	value := a + b
	if hasA && hasB {
		if value /= 2; a != b {
			m.notice("the matrix is not symmetric; each pair got the mean of its two values")
		}
	}
	e := Edge{Source: unguard(m.ids[j]), Target: unguard(m.ids[i]), Line: line, Distance: value, HasDistance: true}
	if m.adjacency {
		e.Weight, e.HasWeight, e.Distance, e.HasDistance = value, true, 0, false
	}
	if !hasA && !hasB || m.adjacency && value == 0 {
		return nil
	}
	return m.edge(e)
}
