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
	fault  error // the first in reading values
	fields []parquetField
	lists  []parquetList
	vector *parquetList // nil if no list is the vector
}

// parquetField is a column of the table.
type parquetField struct {
	name    string
	numeric bool
	cell    func(row int) cell
}

func readParquet(f *fieldReader) (err error) {
	f.Report.Format = "Parquet"
	defer func() { // the library trusts the lengths that a file states
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	p := &parquetTable{fieldReader: f}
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
			p.fields = append(p.fields, parquetField{name, below[0].numeric(), below[0].cell})
		}
	}
}

func (p *parquetTable) holdsText(leaf *parquetLeaf) bool {
	for i := range min(p.rows, sampleRows) {
		if data := leaf.values(i)[0].ByteArray(); !utf8.Valid(data) || hasControls(data) {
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
			p.fields = append(p.fields, parquetField{name: name, cell: func(int) cell { return cell{text: text} }})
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
	return p.readTable(names, index, p.rows, func(i int) (row, error) {
		r := row{line: i + 1, cells: make([]cell, len(names))}
		for k, field := range p.fields {
			r.cells[k] = field.cell(i)
		}
		if p.vector != nil {
			r.cells[len(p.fields)].text = "list"
			if r.vector, r.broken = p.vector.read(i); r.broken != nil {
				r.vector, r.broken = []float32{}, fmt.Errorf("the vector in %q %w", p.vector.name, r.broken)
			}
		}
		return r, p.fault
	})
}
