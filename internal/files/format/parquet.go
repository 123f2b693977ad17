package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
)

// parquetTable is the reading of a Parquet file as a table with a header.
type parquetTable struct {
	*reader
	data   []byte
	file   *parquet.File
	given  choices
	fields []parquetField
	lists  []parquetList
	vector *parquetList // nil if no list is the vector
}

// parquetField is a column of the table.
type parquetField struct {
	name   string
	leaves []*parquetLeaf // those that cell needs
	cell   func(parquetRow) cell
}

func (r *reader) readParquet() (err error) {
	r.Report.Format = "Parquet"
	defer func() { // the library trusts the lengths that a file states
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	p := &parquetTable{reader: r}
	if p.given, err = parseColumns(r.Columns); err != nil {
		return err
	}
	if err := p.open(); err != nil {
		return err
	}
	if p.rowCount() == 0 {
		r.notice("the file has no rows")
		return nil
	}
	p.addColumns(p.file.Root(), parquetLeaves(p.file))
	if err := p.dropBinary(); err != nil {
		return err
	}
	if err := p.chooseVector(); err != nil {
		return err
	}
	index, err := p.chooseIndex()
	if err != nil {
		return err
	}
	return p.readRows(index)
}

func (p *parquetTable) open() (err error) {
	if p.data, err = p.whole(); err != nil {
		return err
	}
	if !bytes.HasPrefix(p.data, []byte(parquetMagic)) {
		return errors.New("the file is not Parquet; leave out --input-format to have its format detected")
	}
	if len(p.data) < 12 || !bytes.HasSuffix(p.data, []byte(parquetMagic)) {
		return errors.New("the Parquet file is cut short: its footer is missing; copy or write it again")
	}
	p.file, err = parquet.OpenFile(bytes.NewReader(p.data), int64(len(p.data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return fmt.Errorf("reading Parquet: %w", err)
	}
	return nil
}

func (p *parquetTable) rowCount() (count int64) {
	for _, group := range p.file.RowGroups() {
		count += group.NumRows()
	}
	return count
}

// addColumns sorts the columns of a group into fields and lists. A struct's members count as columns.
func (p *parquetTable) addColumns(group *parquet.Column, leaves []*parquetLeaf) {
	for _, column := range group.Columns() {
		name, below := strings.Join(column.Path(), "."), leavesBelow(column, leaves)
		switch {
		case isSparkVector(column):
			p.lists = append(p.lists, sparkVector(name, column, leaves))
		case isListColumn(column):
			p.lists = append(p.lists, plainList(name, below, isSparsePart(group, column)))
		case column.Leaf():
			p.fields = append(p.fields, flatField(name, below[0]))
		default:
			p.addColumns(column, leaves)
		}
	}
}

func flatField(name string, leaf *parquetLeaf) parquetField {
	if leaf.alwaysNull() {
		return parquetField{name: name, cell: func(parquetRow) cell { return cell{} }}
	}
	return parquetField{
		name:   name,
		leaves: []*parquetLeaf{leaf},
		cell:   func(r parquetRow) cell { return leaf.cell(r.of(leaf)[0]) },
	}
}

// dropBinary leaves out the columns whose bytes are not text, such as images.
func (p *parquetTable) dropBinary() error {
	var kept []parquetField
	for _, field := range p.fields {
		isText := true
		if len(field.leaves) == 1 && field.leaves[0].rawBytes() {
			err := p.visit(field.leaves, sampleRows, func(r parquetRow) {
				data := []byte(field.cell(r).text)
				isText = isText && utf8.Valid(data) && !hasControls(data)
			})
			if err != nil {
				return err
			}
		}
		if isText {
			kept = append(kept, field)
		} else {
			p.notice("left out %q, which holds binary data", field.name)
		}
	}
	p.fields = kept
	return nil
}

func (p *parquetTable) names() []string {
	names := make([]string, len(p.fields))
	for k, field := range p.fields {
		names[k] = field.name
	}
	return names
}

// namesEdges reports whether the user or the columns' names say that the rows are edges.
func (p *parquetTable) namesEdges() bool {
	if p.Vectors || p.given.has(roleVector) || p.given.has(roleLabel) {
		return false
	}
	names := p.names()
	return asksForEdges(p.Options, p.given) || named(names, roleSource) >= 0 && named(names, roleTarget) >= 0
}

// readRows passes the table on. The field of the given name, if there is one, is its index.
func (p *parquetTable) readRows(index string) error {
	t := typedTable{names: p.names(), index: -1}
	if index != "" {
		t.index = slices.Index(t.names, index)
	}
	var leaves []*parquetLeaf
	for _, field := range p.fields {
		leaves = append(leaves, field.leaves...)
	}
	if p.vector != nil {
		t.names = append(t.names, p.vector.name)
		leaves = append(leaves, p.vector.leaves...)
	}
	if len(leaves) == 0 {
		causes := append([]string{"the Parquet file has no column of text, numbers or vectors"}, p.Notices...)
		return errors.New(strings.Join(causes, "; "))
	}
	err := p.visit(leaves, sampleRows, func(r parquetRow) { t.sample = append(t.sample, p.row(r)) })
	if err != nil {
		return err
	}
	scanner := p.scan(leaves)
	t.next = func() (row, error) {
		values, err := scanner.next()
		if err != nil {
			return row{}, err
		}
		return p.row(values), nil
	}
	return p.readTyped(t)
}

func (p *parquetTable) row(values parquetRow) row {
	r := row{line: values.line, cells: make([]cell, len(p.fields), len(p.fields)+1)}
	for k, field := range p.fields {
		r.cells[k] = field.cell(values)
	}
	if p.vector == nil {
		return r
	}
	r.cells = append(r.cells, cell{text: "list"})
	vector, err := p.vector.read(values)
	if err != nil {
		r.vector, r.broken = []float32{}, fmt.Errorf("the vector in %q %w", p.vector.name, err)
	} else {
		r.vector = vector
	}
	return r
}

// visit shows some leaves of the first rows, at most limit of them.
func (p *parquetTable) visit(leaves []*parquetLeaf, limit int64, use func(parquetRow)) error {
	scanner := p.scan(leaves)
	for range limit {
		values, err := scanner.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		use(values)
	}
	return nil
}
