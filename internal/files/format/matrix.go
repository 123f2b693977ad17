package format

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// matrix is a square table with a value for each pair of nodes.
type matrix struct {
	*table
	data    []row // the sample, without the names along the top
	size    int
	side    int      // the column with each row's name, or −1
	ids     []string // from the top, and then from the rows
	numbers *numberReader
	survey
}

// survey is what the sample shows of a matrix's values. Pairs are two cells that mirror each other.
type survey struct {
	pairs, zeros int // those with a value, and those with 0
	skewed       int // those whose two values differ by half
	negatives    int
	binary       bool    // all values are 0 or 1
	fractions    bool    // some are not whole
	largest      float64 // off the diagonal
	diagonal     []float64
	upper, lower bool // whether a triangle has a value but 0
}

// rounding is the share of the largest value below which one counts as 0, as 1 − cosine in float32 leaves it.
const rounding = 1e-5

func (m *matrix) cell(r row, j int) string {
	if m.side >= 0 && j >= m.side {
		j++
	}
	return r.at(j)
}

// shapes returns the ways in which the sample is a square of numbers: with or without names
// along the top and the side.
func (t *table) shapes() (all []*matrix) {
	add := func(top *row, data []row, side, breadth int) {
		own := *t
		m := &matrix{table: &own, data: data, size: breadth - min(1, side+1), side: side}
		own.firstLine, own.width = data[0].line, breadth
		if top != nil {
			names := top.texts()
			if side >= 0 && side < len(names) && len(names) > m.size {
				names = slices.Delete(names, side, side+1)
			}
			own.header, m.ids = *top, names
		}
		if (top == nil || len(m.ids) == m.size) && m.look() {
			all = append(all, m)
		}
	}
	if t.separator == 0 {
		top := row{line: -1}
		for _, name := range t.names {
			top.cells = append(top.cells, cell{text: name})
		}
		add(&top, t.rows, -1, t.width)
		add(&top, t.rows, max(0, t.index), t.width)
		return all
	}
	breadth := len(t.rows[len(t.rows)-1].cells)
	for _, start := range slices.Compact([]int{max(0, slices.IndexFunc(t.rows, func(r row) bool { return r.filled() > 1 })), 0}) {
		if rows := t.rows[start:]; len(rows) > 1 {
			breadth = max(breadth, len(rows[1].cells))
			add(nil, rows, -1, breadth)
			add(&rows[0], rows[1:], 0, breadth)
			add(&rows[0], rows[1:], 0, max(breadth, len(rows[0].cells))) // with an empty diagonal
			add(&rows[0], rows[1:], -1, breadth)
			add(nil, rows, 0, breadth)
		}
	}
	return all
}

// look surveys the sample, and reports whether it can be the top of a square of numbers.
func (m *matrix) look() bool {
	rows := len(m.data)
	if rows < 2 || rows > m.size || m.whole() && rows < m.size {
		return false
	}
	var texts []string
	for _, r := range m.data[:min(rows, titleRows)] {
		for j := range min(rows, titleRows) {
			texts = append(texts, m.cell(r, j))
		}
	}
	m.numbers, m.binary = (&reader{Options: m.Options}).numberReader(m.separator, texts), true
	faults := 0
	for i, r := range m.data {
		for j := range i + 1 {
			low, hasLow, err := m.numbers.optional("", m.cell(r, j))
			high, hasHigh, other := m.numbers.optional("", m.cell(m.data[j], i))
			switch {
			case err != nil || other != nil:
				faults++
			case i == j && hasLow:
				m.diagonal = append(m.diagonal, low)
			case hasLow || hasHigh:
				m.count(low, high, hasLow && hasHigh)
			}
		}
	}
	return 2*faults < rows-1 && m.pairs > 0
}

func (s *survey) count(low, high float64, both bool) {
	s.pairs++
	s.lower, s.upper = s.lower || low != 0, s.upper || high != 0
	s.largest = max(s.largest, math.Abs(low), math.Abs(high))
	s.binary = s.binary && (low == 0 || low == 1) && (high == 0 || high == 1)
	s.fractions = s.fractions || low != math.Trunc(low)
	if low == 0 && high == 0 {
		s.zeros++
	}
	if min(low, high) < -rounding*s.largest {
		s.negatives++
	}
	if both && math.Abs(low-high) > max(math.Abs(low), math.Abs(high))/3+rounding*s.largest {
		s.skewed++
	}
}

func (s *survey) zeroDiagonal() bool {
	return !slices.ContainsFunc(s.diagonal, func(v float64) bool { return math.Abs(v) > rounding*s.largest })
}

func (s *survey) sparse() bool { return s.zeros > 1 && 10*s.zeros > s.pairs }

// holds returns what the values look like: Distances, Weights, or "" for neither.
func (s *survey) holds() string {
	switch {
	case s.sparse() || s.binary && (s.zeros > 0 || !s.zeroDiagonal()):
		return Weights
	case s.zeroDiagonal() && s.negatives == 0:
		return Distances
	case s.zeroDiagonal() || slices.Max(s.diagonal) >= s.largest: // each node is most like itself
		return Weights
	}
	return ""
}

// namesAgree reports whether the names along the side are those along the top.
func (m *matrix) namesAgree() bool {
	return m.side >= 0 && m.ids != nil && share(m.data, func(r row) bool { return slices.Contains(m.ids, r.at(m.side)) }) == 1
}

// clear reports whether the table could hardly be square by chance.
func (m *matrix) clear() bool {
	symmetric, filledDiagonal := m.skewed == 0, len(m.diagonal) == len(m.data)
	zero := filledDiagonal && m.zeroDiagonal()
	switch {
	case m.namesAgree() && (m.size > 2 || m.header.at(0) == ""):
		return m.whole() || symmetric || zero || profileOf(m.data, m.side).kind == kindText
	case m.size < 3:
		return false
	case symmetric && zero:
		return true
	case symmetric:
		return len(m.data) > 3 && m.pairs-m.zeros > 2 && (filledDiagonal || m.whole()) || m.whole() && filledDiagonal && (m.fractions || m.binary) && m.size == 3 && m.diagonal[0] == m.diagonal[1]
	}
	return m.whole() && zero && (m.size > 3 || m.binary)
}

// asMatrix weighs a square matrix. One that says too little of its values is offered both ways.
func (t *table) asMatrix() []reading {
	shapes := t.shapes()
	if len(shapes) == 0 {
		return nil
	}
	m, level := shapes[0], possible
	if k := slices.IndexFunc(shapes, (*matrix).clear); k >= 0 {
		m, level = shapes[k], shaped
	} else if !t.whole() || m.size < 3 {
		return nil
	}
	var readings []reading
	for _, holds := range []string{Distances, Weights} {
		r := reading{support: level, what: fmt.Sprintf("a %d by %d matrix of %s", m.size, m.size, holds), flags: "--matrix " + holds}
		r.read = func(next rowSource) error { return m.read(holds, next) }
		if m.holds() != "" && m.holds() != holds {
			r.support = possible
		}
		readings = append(readings, r)
	}
	return readings
}

// readMatrix reads a table that the user calls a matrix.
func (t *table) readMatrix(next rowSource) error {
	shapes := t.shapes()
	if len(shapes) == 0 {
		return errors.New("the file is no square matrix of numbers")
	}
	m := shapes[max(0, slices.IndexFunc(shapes, (*matrix).clear))]
	return m.read(cmp.Or(t.Matrix, Distances), next)
}

func (m *matrix) read(holds string, next rowSource) error {
	m.AllPairs = holds == Distances
	asked := m.Matrix != "" || m.Options.Format == "matrix"
	if m.AllPairs {
		m.detail("a %d by %d distance matrix", m.size, m.size)
	} else {
		m.detail("a %d by %d adjacency matrix", m.size, m.size)
	}
	switch {
	case asked:
	case m.AllPairs:
		m.notice("the values were read as distances, so large ones keep nodes apart; for counts or similarities, pass --matrix weights")
	default:
		m.notice("the values were read as weights, so large ones draw nodes together; for distances, pass --matrix distances, and for a vector in each row, --vectors")
	}
	var above [][]string // the rows so far, from the diagonal on
	err := m.each(next, func(r row) error {
		if err := m.declare(len(above), r); err != nil {
			return err
		}
		i, rest := len(above), []string{}
		for j := i; j < m.size; j++ {
			rest = append(rest, m.cell(r, j))
		}
		above = append(above, rest)
		for j := range i {
			if err := m.pair(i, j, r.line, m.cell(r, j), above[j][i-j]); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && len(above) < m.size {
		err = fmt.Errorf("the matrix is not square: it has %d rows and %d columns; if its rows are vectors, pass --vectors", len(above), m.size)
	}
	return err
}

// declare passes on the node of the i-th row.
func (m *matrix) declare(i int, r row) error {
	if i == m.size || len(r.cells) > m.width {
		return fmt.Errorf("line %d: the matrix is not square: it should have %d rows and columns; if its rows are vectors, pass --vectors", r.line, m.size)
	}
	name := r.at(m.side)
	switch {
	case i < len(m.ids):
		if kindOfCell(name) == kindText && name != m.ids[i] && slices.Contains(m.ids, name) {
			return fmt.Errorf("line %d: the row is %.60q, but its column is %.60q; put the rows and the columns in the same order", r.line, name, m.ids[i])
		}
	case m.side >= 0:
		m.ids = append(m.ids, name)
	case m.IDs != nil && len(m.IDs) != m.size:
		return fmt.Errorf("--ids has %d ids, and the matrix has %d rows", len(m.IDs), m.size)
	case m.IDs != nil:
		m.ids = append(m.ids, m.IDs[i])
		m.Numbered++
	default:
		m.ids = append(m.ids, strconv.Itoa(m.FirstID+i))
		m.Numbered++
	}
	return m.node(Node{ID: m.text(m.ids[i]), Line: r.line})
}

// pair passes on the edge of two cells that mirror each other.
func (m *matrix) pair(i, j, line int, lowText, highText string) error {
	low, hasLow, err := m.numbers.optional("value", lowText)
	if err != nil {
		return m.badPart(line, err)
	}
	high, hasHigh, err := m.numbers.optional("value", highText)
	if err != nil {
		return m.badPart(line-i+j, err)
	}
	value := low + high
	if triangular := m.lower != m.upper && (low == 0 || high == 0); hasLow && hasHigh && !triangular {
		value /= 2
		if math.Abs(low-high) > rounding*m.largest {
			m.notice("the matrix is not symmetric; each pair got the mean of its two values")
		}
	}
	e := Edge{Source: m.text(m.ids[j]), Target: m.text(m.ids[i]), Line: line}
	switch {
	case !hasLow && !hasHigh, !m.AllPairs && value == 0:
		return nil
	case !m.AllPairs:
		e.Weight, e.HasWeight = value, true
	case value < 0 && value > -rounding*m.largest:
		e.HasDistance = true
	default:
		e.Distance, e.HasDistance = value, true
	}
	if err := m.checkEdge(e); err != nil {
		return m.badPart(line, err)
	}
	return m.passEdge(e)
}
