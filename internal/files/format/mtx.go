package format

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// maxMatrixSide keeps a wrong size line from declaring nodes without end.
const maxMatrixSide = 100_000_000

// market is the reading of a Matrix Market file. The nodes of a square matrix are
// 1 to n; a rectangular one is bipartite, with r1, r2, ... and c1, c2, ...
type market struct {
	*reader
	rows, cols, entries int
	role                string // of the values, or ""
}

func (r *reader) readMatrixMarket() error {
	r.Report.Format = "Matrix Market"
	m := &market{reader: r, entries: -1}
	given, err := parseColumns(r.Columns)
	if err != nil {
		return err
	}
	for _, role := range []string{roleWeight, roleDistance} {
		if _, ok := given.places[role]; ok || given.names[role] != "" {
			m.role = role
		}
	}
	seen := 0
	for line := 1; ; line++ {
		text, err := readLine(r.in)
		switch fields := strings.Fields(text); {
		case errors.Is(err, io.EOF) && m.entries < 0:
			return errors.New("the line with the matrix's size is missing")
		case errors.Is(err, io.EOF) && seen != m.entries:
			return m.bad(0, fmt.Errorf("the file announces %d entries but has %d", m.entries, seen))
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case line == 1 && strings.Contains(strings.ToLower(text), " array"):
			return errors.New("a dense Matrix Market array is no graph; save it in coordinate form")
		case len(fields) == 0 || fields[0][0] == '%':
		case m.entries < 0:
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

func (m *market) id(side string, index int) string {
	if m.rows == m.cols {
		return strconv.Itoa(index)
	}
	return side + strconv.Itoa(index)
}

func (m *market) readSize(fields []string, line int) error {
	_, err := fmt.Sscan(strings.Join(fields, " "), &m.rows, &m.cols, &m.entries)
	if err != nil || len(fields) != 3 || min(m.rows, m.cols, m.entries) < 0 || max(m.rows, m.cols) > maxMatrixSide {
		return fmt.Errorf("line %d: expected the numbers of rows, columns and entries, with at most %d rows and columns", line, maxMatrixSide)
	}
	sides := []struct {
		prefix, name string
		count        int
	}{{"r", "row", m.rows}, {"c", "column", m.cols}}
	if m.detail("%d by %d", m.rows, m.cols); m.rows == m.cols {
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
	e := Edge{Source: m.id("r", i), Target: m.id("c", j), Line: line}
	if m.role == "" {
		if len(fields) > 2 && len(m.Notices) == 0 {
			m.notice("left out the matrix's values; to use them, pass --columns source,target,weight or --columns source,target,distance")
		}
		return m.edge(e)
	}
	if len(fields) < 3 {
		return m.bad(line, fmt.Errorf("there is no value for the %s", m.role))
	}
	v, _, err := (&numberReader{decimal: '.'}).optional(m.role, fields[2])
	if err != nil {
		return m.bad(line, err)
	}
	if m.role == roleWeight {
		e.Weight, e.HasWeight = v, true
	} else {
		e.Distance, e.HasDistance = v, true
	}
	return m.edge(e)
}
