package format

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/embedd/embedd/internal/files/format/ids"
	"github.com/embedd/embedd/internal/num/par"
)

// table is the reading of a file of rows. It goes in this order:
//
//  1. table_dialect.go settles the separator, and table_header.go the comments, the titles and the header;
//  2. table_profile.go says what each column of the sample holds;
//  3. the first of the rules in table_rules.go that applies says what the table holds, or asks.
type table struct {
	*reader
	scan      func(parse func(*part, *row)) error // passes on all rows from the first on, side by side
	separator byte                                // 0 for a typed table
	konect    string                              // what KONECT's banner calls the graph, or ""
	tags      bool                                // some ids start with # or %
	rows      []row                               // the sample's rows of data
	grid      []row                               // the sample with its titles and header, since a matrix and lists have shapes of their own
	header    row                                 // with line 0 if there is none
	names     []string
	firstLine int // of the table, below any titles
	width     int // of most rows
	index     int // the column that a typed table declares to be its index, or −1
	profiles  []*profile
	column    map[string]int // by role
	// numbersRows says that each row is a node whose id is its number.
	numbersRows bool
}

// readDelimited reads text whose lines are rows.
func (r *reader) readDelimited() (err error) {
	if words := r.findWords(); words != nil {
		return words.read()
	}
	if r.isDictList() {
		return r.readFields((*fieldReader).readDictList)
	}
	t := &table{reader: r, index: -1}
	if t.separator, t.rows, err = t.findSeparator(); err != nil {
		return err
	}
	if t.rows == nil {
		t.rows = r.sample(t.separator)
	}
	if read := t.findTexts(); read != nil {
		return read()
	}
	r.Report.Format = cmp.Or(separatorNames[t.separator], fmt.Sprintf("a table separated by %q", t.separator))
	if t.holdsLabels() && !t.namesTexts(t.sampled(0).texts()) {
		return r.readLabels()
	}
	if banner := konectBanner.FindSubmatch(r.head); banner != nil {
		t.konect = string(banner[1])
	}
	t.findHeader()
	t.scan = func(parse func(*part, *row)) error { return r.parseRows(t.separator, parse) }
	return t.read()
}

// afterTrial reads a file. Of a live one it first returns the question that its start leads to, before any of it is passed on.
func (r *reader) afterTrial(read func(*reader) error) error {
	if !r.Live {
		return read(r)
	}
	trial := *r
	trial.Report, trial.sink, trial.bulk = Report{Skipped: map[string]int{}}, Discard{}, nil
	trial.kinded = ids.New()
	trial.in, trial.Live, trial.partial = bufio.NewReader(strings.NewReader(r.wholeLines)), false, !r.ends
	err := read(&trial)
	if question, ok := errors.AsType[*Question](err); ok {
		return question
	}
	if err == nil && r.Trial != nil {
		if err := r.Trial(trial.Report); err != nil {
			return err
		}
	}
	return read(r)
}

// declares reports whether the user, or else the file's name, gives a format.
func (r *reader) declares(format, extension string) bool {
	return r.Options.Format == format || r.Options.Format == "" && r.Columns == "" && r.extension == extension
}

func (t *table) read() error {
	if len(t.rows)+len(t.grid) == 0 {
		return t.each(func(r row) error { return fmt.Errorf("line %d is too long to tell what the file is", r.line) })
	}
	t.profiles = make([]*profile, max(t.breadth(), 2)+1) // a missing end, or a weight that few rows have, lies beyond the table
	par.For(context.Background(), len(t.profiles), func(k int) { t.profiles[k] = profileOf(t.rows, k) })
	if err := t.place(); err != nil {
		return err
	}
	for _, rule := range rules {
		if read := rule.apply(t); read != nil {
			t.detail("rule: %s", rule.name)
			defer t.offerTexts()
			return read()
		}
	}
	return t.unclear()
}

// parse passes on the rows of data side by side, and counts the others. A row lasts only for the call.
func (t *table) parse(use func(*part, *row)) error {
	return t.scan(func(p *part, r *row) {
		switch {
		case r.line == t.header.line:
		case len(r.cells) == 0 && (t.separator != noSeparator || r.fields == 0 || r.line < t.firstLine): // "" is an empty text
			p.skip("blank")
		case r.comment && t.isComment(*r):
			p.skip("comments")
		case r.line < t.firstLine:
			p.skip("above the table")
		case t.header.line > 0 && slices.Equal(r.cells, t.header.cells):
			p.skip("repeated headers")
		case r.broken != nil:
			line, cause := r.line, r.broken
			p.then(func() error { return t.badRow(line, cause) })
		default:
			use(p, r)
		}
	})
}

// each is parse for a use that needs the rows in order.
func (t *table) each(use func(row) error) error {
	return t.parse(func(p *part, r *row) {
		own := r.clone()
		p.then(func() error { return use(own) })
	})
}

// badRow is bad for a row of the table. The rows after it keep their numbers.
func (t *table) badRow(line int, cause error) error {
	if t.numbersRows {
		t.Numbered++
	}
	return t.bad(line, cause)
}

// breadth is the number of columns, with those that are mostly empty.
func (t *table) breadth() int { return max(t.width, len(t.names)) }

// whole reports whether the sample is all of the file.
func (t *table) whole() bool {
	const slack = 2 * titleRows // for the rows that were taken out of it
	return (t.ends || t.separator == 0) && len(t.rows) < sampleRows-slack
}

// text returns a cell as it was before a spreadsheet was kept from running it.
// A typed table needs no such care.
func (t *table) text(cell string) string {
	if t.separator == 0 {
		return cell
	}
	return unguard(cell)
}

// name returns a column's name, or "".
func (t *table) name(column int) string {
	if column < 0 || column >= len(t.names) {
		return ""
	}
	return t.names[column]
}

// label is how messages call a column.
func (t *table) label(column int) string {
	if name := t.name(column); name != "" {
		return fmt.Sprintf("%.60q", name)
	}
	return fmt.Sprintf("column %d", column+1)
}

// labels calls the first few of some columns.
func (t *table) labels(columns []int) string {
	const most = 8
	var labels []string
	for _, k := range columns[:min(len(columns), most)] {
		labels = append(labels, t.label(k))
	}
	if len(columns) > most {
		labels = append(labels, fmt.Sprintf("and %d more", len(columns)-most))
	}
	return strings.Join(labels, ", ")
}

// columnsWhere returns the columns that meet a condition.
func (t *table) columnsWhere(holds func(column int) bool) (columns []int) {
	for k := range t.breadth() {
		if holds(k) {
			columns = append(columns, k)
		}
	}
	return columns
}

// describe reports the roles of the columns.
func (t *table) describe() {
	var parts []string
	for _, role := range roles {
		if k, ok := t.column[role]; ok && role != roleLabel && role != roleVector {
			parts = append(parts, role+" = "+t.label(k))
		}
	}
	if t.names == nil {
		t.detail("no header")
	}
	if parts != nil {
		t.detail("%s", strings.Join(parts, ", "))
	}
}

// checkWidth refuses a row with more cells than the header: a separator within a
// value has then shifted the rest.
func (t *table) checkWidth(r *row) error {
	if t.names != nil && len(r.cells) > len(t.names) {
		return fmt.Errorf("the row has %d fields, but the header has %d; quote values that contain the separator", len(r.cells), len(t.names))
	}
	return nil
}
