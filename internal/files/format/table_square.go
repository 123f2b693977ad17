package format

import (
	"math"
	"slices"
)

// This file tells whether a table is a square matrix, and of what.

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

// square returns the sample as a square of numbers, with or without names along the top and the side,
// or nil. Of several ways, a clear one comes first.
func (t *table) square() (found *matrix) {
	add := func(top *row, data []row, side, breadth int) {
		own := *t
		m := &matrix{table: &own, data: data, size: breadth - min(1, side+1), side: side}
		own.header, own.firstLine, own.width = row{}, data[0].line, breadth
		if top != nil {
			names := top.texts()
			if side >= 0 && side < len(names) && len(names) > m.size {
				names = slices.Delete(names, side, side+1)
			}
			own.header, m.ids = *top, names
		}
		if (top == nil || len(m.ids) == m.size) && (found == nil || !found.clear()) && m.measure() {
			if numberedSide := top == nil && side >= 0 && numeric(data[0].at(0)); m.clear() || found == nil && !numberedSide {
				found = m
			}
		}
	}
	if t.separator == 0 {
		top := row{line: -1}
		for _, name := range t.names {
			top.cells = append(top.cells, cell{text: name})
		}
		add(&top, t.rows, -1, t.width)
		add(&top, t.rows, max(0, t.index), t.width)
		return found
	}
	breadth := len(t.grid[len(t.grid)-1].cells)
	first := max(0, slices.IndexFunc(t.grid, func(r row) bool { return r.filled() > 1 }))
	if first > 0 && len(t.grid[first].cells) == 2 && len(t.grid)-first+1 == breadth { // a triangle without its diagonal, as in PHYLIP
		add(nil, t.grid[first-1:], 0, breadth+1)
	}
	top := max(0, slices.IndexFunc(t.grid, func(r row) bool { return r.line == t.firstLine }))
	for _, start := range slices.Compact([]int{top, first, 0}) {
		if rows := t.grid[start:]; len(rows) > 1 {
			breadth = max(breadth, len(rows[1].cells))
			add(nil, rows, -1, breadth)
			add(&rows[0], rows[1:], 0, breadth)
			add(&rows[0], rows[1:], 0, max(breadth, len(rows[0].cells))) // with an empty diagonal
			add(&rows[0], rows[1:], -1, breadth)
			add(nil, rows, 0, breadth)
		}
	}
	return found
}

// measure surveys the sample, and reports whether it can be the top of a square of numbers.
func (m *matrix) measure() bool {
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
	case symmetric && m.size == 3:
		return m.whole() && filledDiagonal && (m.fractions || m.binary) && m.diagonal[0] == m.diagonal[1]
	case symmetric:
		return len(m.data) > 3 && m.pairs-m.zeros > 2 && (filledDiagonal || m.whole())
	}
	return m.whole() && zero && (m.size > 3 || m.binary)
}
