package format

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	meta "github.com/parquet-go/parquet-go/format"
)

// parquetTable is the reading of a Parquet file as a table with a header.
type parquetTable struct {
	*fieldReader
	data   []byte
	file   *parquet.File
	types  []meta.SchemaElement // of the leaves
	rows   int
	fault  error    // the first in reading values
	stops  []func() // end the decoding of pages
	fields []parquetField
	lists  []parquetList
	vector *parquetList // nil if no list is the vector
}

// parquetField is a column of the table.
type parquetField struct {
	name    string
	numeric bool
	// cells gives those of some rows in turn, as parquetLeaf.values does.
	cells func(lo, hi int) (next func() cell)
}

func readParquet(f *fieldReader) (err error) {
	f.Report.Format = "Parquet"
	defer func() { // the library trusts the lengths that a file states
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	p := &parquetTable{fieldReader: f}
	defer func() {
		for _, stop := range p.stops {
			stop()
		}
	}()
	if err := p.open(); err != nil {
		return err
	}
	if p.rows == 0 {
		f.notice("the file has no rows")
		return nil
	}
	p.addColumns(p.file.Root())
	if err := p.chooseVector(); err != nil {
		return err
	}
	if p.vector == nil && !slices.ContainsFunc(p.fields, func(field parquetField) bool { return !field.leftover() }) {
		return errors.New("the Parquet file has no column of text, numbers or vectors")
	}
	p.addPartition()
	return p.readRows(p.chooseIndex())
}

func (p *parquetTable) open() (err error) {
	if p.data, err = p.whole(); err != nil {
		return err
	}
	end := len(p.data) - 8 // of the footer, which its length and the magic follow
	if end < len(parquetMagic) || !bytes.HasSuffix(p.data, []byte(parquetMagic)) {
		return errors.New("the Parquet file is cut short, or is none: its footer is missing; copy or write it again")
	}
	// The library allocates a list by its stated length, so a pass that keeps nothing sees that each is all there.
	footer := p.data[max(0, end-int(binary.LittleEndian.Uint32(p.data[end:]))):end]
	if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(footer)).Decode(new(struct{})); err != nil {
		return errors.New("the Parquet file is damaged: its footer cannot be read")
	}
	p.file, err = parquet.OpenFile(bytes.NewReader(p.data), int64(len(p.data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return fmt.Errorf("reading Parquet: %w", err)
	}
	p.types = slices.DeleteFunc(slices.Clone(p.file.Metadata().Schema), func(e meta.SchemaElement) bool { return !e.Type.Valid })
	for _, group := range p.file.RowGroups() {
		p.rows += int(group.NumRows())
	}
	return nil
}

// addColumns sorts the columns of a group into fields and lists. A struct's members count as columns.
func (p *parquetTable) addColumns(group *parquet.Column) {
	for _, column := range group.Columns() {
		name, below := strings.Join(column.Path(), "."), p.leavesOf(column, 0)
		switch {
		case isSparkVector(column, below):
			p.lists = append(p.lists, parquetList{name: name, read: sparkVector(below)})
		case isListColumn(column) && len(below) == 1 && below[0].numeric() && !isSparsePart(group, column):
			p.lists = append(p.lists, parquetList{name: name, integers: below[0].integer(), read: below[0].vector})
		case isListColumn(column):
			p.lists = append(p.lists, parquetList{name: name})
		case !column.Leaf():
			p.addColumns(column)
		case below[0].alwaysNull():
		case below[0].rawBytes() && !p.holdsText(below[0]):
			p.notice("left out %q, which holds binary data", name)
		default:
			p.fields = append(p.fields, parquetField{name, below[0].numeric(), below[0].cells})
		}
	}
}

func (p *parquetTable) holdsText(leaf *parquetLeaf) bool {
	rows := min(p.rows, sampleRows)
	next := leaf.values(0, rows)
	for range rows {
		if data := next().ByteArray(); !utf8.Valid(data) || hasControls(data) {
			return false
		}
	}
	return true
}

// addPartition adds the columns that the names of a part's folders hold, as day=1 does. A number
// without a role is left out unless it would be an attribute.
func (p *parquetTable) addPartition() {
	for folder := range strings.SplitSeq(filepath.ToSlash(p.Partition), "/") {
		name, escaped, found := strings.Cut(folder, "=")
		text, _ := url.PathUnescape(escaped)
		switch text = strings.TrimSuffix(cmp.Or(text, escaped), "__HIVE_DEFAULT_PARTITION__"); { // that is null
		case !found || slices.Contains(p.names(), name):
		case canonicalNumber.MatchString(text) && p.vector == nil && !p.Nodes && !p.hasRole(name):
			p.omit(fmt.Sprintf("the folder's %q", name))
		default:
			p.fields = append(p.fields, parquetField{name: name, cells: cellsBy(func(int) string { return text })})
		}
	}
}

// cellsBy returns the cells of a field that the file does not store.
func cellsBy(text func(row int) string) func(lo, hi int) func() cell {
	return func(row, _ int) func() cell {
		return func() cell {
			row++
			return cell{text: text(row - 1)}
		}
	}
}

// hasRole reports whether --columns or its own name gives a column a role.
func (p *parquetTable) hasRole(name string) bool {
	for role := range synonyms {
		if strings.EqualFold(p.given.names[role], name) || isName(name, role) {
			return true
		}
	}
	return false
}

func (p *parquetTable) names() (names []string) {
	for _, field := range p.fields {
		names = append(names, field.name)
	}
	return names
}

// namesEdges reports whether the user or the columns' names say that the rows are edges.
func (p *parquetTable) namesEdges() bool {
	return !p.Vectors && !p.given.has(roleVector) && !p.given.has(roleLabel) && (asksForEdges(p.Options, p.given) || p.namesEnds(p.names()))
}

// readRows passes the table on, with the place of its index or −1.
func (p *parquetTable) readRows(index int) error {
	names := p.names()
	if p.vector != nil {
		names = append(names, p.vector.name)
	}
	return p.readTable(names, index, p.rows, func(lo, hi int) (func() []row, error) {
		columns := make([]func() cell, len(p.fields))
		for k, field := range p.fields {
			columns[k] = field.cells(lo, hi)
		}
		vectors, faults := p.vectors(lo, hi)
		return func() []row {
			rows := blankRows(lo, hi, len(names))
			for k, next := range columns {
				for i := range rows {
					rows[i].cells[k] = next()
				}
			}
			for i := range vectors {
				rows[i].cells[len(columns)].text, rows[i].vector, rows[i].broken = "list", vectors[i], faults[i]
			}
			return rows
		}, p.fault
	})
}

// vectors returns those of some rows, if the table has any, and why they are none.
func (p *parquetTable) vectors(lo, hi int) (vectors [][]float32, faults []error) {
	for i := lo; i < hi && p.vector != nil; i++ {
		vector, err := p.vector.read(i)
		if err != nil {
			vector, err = []float32{}, fmt.Errorf("the vector in %q %w", p.vector.name, err)
		}
		vectors, faults = append(vectors, vector), append(faults, err)
	}
	return vectors, faults
}
