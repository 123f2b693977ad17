package format

// rowSource prepares some rows of a typed table. It is asked for each row once, and in order. Its
// result makes them, on any goroutine.
type rowSource func(lo, hi int) (rows func() []row, err error)

// readTable reads a typed table, whose file declares its columns.
// The index is the id of nodes, unless the user names another. If rows have a vector, the last name is its.
func (r *reader) readTable(names []string, index, count int, source rowSource) error {
	r.Decimal = "."
	sample, err := source(0, min(count, sampleRows))
	if err != nil {
		return err
	}
	t := &table{reader: r, header: row{line: -1}, names: names, width: len(names), index: index, rows: sample()}
	type stretch struct {
		rows func() []row
		err  error
	}
	stretches := func(yield func(stretch) bool) {
		const fewest, rowSize, cellSize = 64, 64, 8
		s, step := stretch{rows: func() []row { return t.rows }}, max(fewest, blockSize/(rowSize+cellSize*len(names)))
		for lo := len(t.rows); yield(s) && lo < count && s.err == nil; lo += step {
			s.rows, s.err = source(lo, min(count, lo+step))
		}
	}
	t.scan = func(parse func(*part, *row)) error {
		return takeParts(r, stretches, func(p *part, s stretch) error {
			if s.err != nil {
				return s.err
			}
			rows := s.rows()
			p.rows = len(rows)
			for k := range rows {
				parse(p, &rows[k])
			}
			return nil
		})
	}
	return t.read()
}

// blankRows returns some rows of a table, whose lines are their numbers.
func blankRows(lo, hi, width int) []row {
	rows, cells := make([]row, hi-lo), make([]cell, (hi-lo)*width)
	for i := range rows {
		rows[i] = row{line: lo + i + 1, cells: cells[i*width:][:width:width]}
	}
	return rows
}

// readCells reads a table that is in memory.
func (r *reader) readCells(names []string, count int, at func(i, j int) cell) error {
	return r.readTable(names, -1, count, func(lo, hi int) (func() []row, error) {
		return func() []row {
			rows := blankRows(lo, hi, len(names))
			for i := range rows {
				for j := range names {
					rows[i].cells[j] = at(lo+i, j)
				}
			}
			return rows
		}, nil
	})
}
