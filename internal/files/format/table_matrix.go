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

func (m *matrix) cell(r row, j int) string {
	if m.side >= 0 && j >= m.side {
		j++
	}
	return r.at(j)
}

// readMatrix reads a table that is a square matrix.
func (t *table) readMatrix() error {
	m := t.square()
	if m == nil {
		return errors.New("the file is no square matrix of numbers")
	}
	holds := cmp.Or(t.Matrix, m.holds())
	if t.Options.Format == "matrix" {
		holds = cmp.Or(t.Matrix, Distances)
	}
	m.AllPairs = holds == Distances
	m.detail("a %d by %d matrix of %s", m.size, m.size, holds)
	if m.AllPairs && !m.zeroDiagonal() {
		m.notice("the diagonal is not 0, as that of distances is, and was left out")
	}
	var above [][]string // the rows so far, from the diagonal on
	err := m.each(func(r row) error {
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
	if err := m.checkEdge(&e); err != nil {
		return m.badPart(line, err)
	}
	return m.passEdge(e)
}
