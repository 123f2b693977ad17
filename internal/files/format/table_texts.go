package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// noSeparator stands for that of a table with one column, whose texts may hold any other.
const noSeparator = '\n'

// textColumnNames returns those of Options.Text that a header must have.
func (r *reader) textColumnNames() []string {
	return slices.DeleteFunc(slices.Clone(r.Text), func(name string) bool { return columnNumber(name) > 0 })
}

// namesTexts reports whether a header has any column of Options.Text.
func (r *reader) namesTexts(names []string) bool {
	return slices.ContainsFunc(r.textColumnNames(), func(name string) bool { return findName(names, name) >= 0 })
}

// textSeparator returns the one under which a row near the top names a column of texts, or 0. The texts
// themselves are full of separators, and so show less than their header does.
func (r *reader) textSeparator() (best byte) {
	if len(r.textColumnNames()) == 0 {
		return 0
	}
	line, fields := 0, 0
	for _, separator := range []byte{noSeparator, '\t', ';', ',', '|'} {
		rows := r.sample(separator)
		for _, row := range rows[:min(len(rows), titleRows)] {
			better := best == 0 || row.line < line || row.line == line && row.fields > fields
			if better && r.namesTexts(row.texts()) && !slices.ContainsFunc(row.texts(), endsSentence) {
				best, line, fields = separator, row.line, row.fields
			}
		}
	}
	return best
}

// endsSentence tells a title above the table from a long name of a column.
func endsSentence(text string) bool {
	return isProse(text) && strings.ContainsAny(text[len(text)-1:], ".!")
}

// byTextColumns reads the columns that the user, or the space, has named.
func (t *table) byTextColumns() reading {
	if t.Text == nil || t.MayLackText && (!t.namesTexts(t.names) || asksForEdges(t.Options, t.given)) {
		return nil
	}
	if e, named := t.namedEnds(); named && t.TextIsImplied && !t.Nodes {
		return func() error { return t.askTextsOrEdges(Choice{e.flag(""), "edges"}) }
	}
	return t.readTexts
}

// textColumns finds the columns of Options.Text, with the attribute of each.
func (t *table) textColumns() (map[int]string, error) {
	header, keys, found := t.headerAboveTexts().texts(), TextAttrs(t.Text), map[int]string{}
	for c, name := range t.Text {
		k := slices.Index(t.names, name)
		if k < 0 {
			k = findName(t.names, name)
		}
		switch number := columnNumber(name); {
		case k >= 0:
		case number > t.breadth():
			return nil, fmt.Errorf("--text names column %d, but the table has %d", number, t.breadth())
		case number > 0 && number <= len(header) && header[number-1] != "" && t.Header == nil:
			return nil, ask(fmt.Errorf("column %d seems to be called %.60q", number, header[number-1]), append(t.textChoices([]int{number - 1}), Choice{"--no-header", "that is a text too"})...)
		case number > 0:
			k = number - 1
		case t.MayLackText:
			continue
		case len(header) == 0:
			return nil, ask(fmt.Errorf("--text names %.60q, but the table has no header with that name; its first row is %.60q", name, firstFew(t.sampled(0).texts())), t.textChoices(t.proseColumns())...)
		default:
			return nil, ask(NoSuchText(name, header), t.textChoices(t.proseColumns())...)
		}
		found[k] = keys[c]
	}
	return found, nil
}

// textIDColumn returns the column that names the texts, or −1, and the one that only numbers the rows, or −1.
func (t *table) textIDColumn(texts map[int]string) (id, index int) {
	index = t.index
	if index < 0 && t.isIndex(0) && texts[0] == "" {
		index = 0
	}
	first := 0 // of the columns that were the user's
	if index == 0 {
		first = 1
	}
	if id = textID(t.names[min(first, len(t.names)):], t.profiles[first]); id >= 0 {
		id += first
	}
	numbers := index >= 0 && t.free(index) && t.profiles[index].kind == kindWhole && (t.name(index) == "" || unnamedIndex.MatchString(t.name(index)) || index != t.index)
	switch {
	case t.given.has(roleID):
		id = t.at(roleID)
	case t.Nodes:
		id = max(t.columnFor(roleID), t.index, 0)
	case id >= 0 && t.free(id) && texts[id] == "":
	case index >= 0 && t.free(index) && t.profiles[index].unique() && (!numbers || !t.Digests && t.IDs == nil && t.FirstID+t.FirstRow == 0):
		id = index // the next file has the same numbers, so they do only for the first of a map
	default:
		id = -1
	}
	if !numbers {
		index = -1
	}
	return id, index
}

// readTexts reads a node per row. All columns but its id are attributes.
func (t *table) readTexts() error {
	texts, err := t.textColumns()
	switch {
	case err != nil:
		return err
	case t.Vectors || t.given.has(roleVector) || t.Matrix != "":
		return errors.New("the vectors are made of the texts, and so cannot be read from the table too")
	case asksForEdges(t.Options, t.given) || t.Kinds != nil && !t.Nodes:
		return errors.New("each row of a table of texts is a node; for edges between them, give a second file")
	}
	id, index := t.textIDColumn(texts)
	if t.numbersRows = id < 0 || t.describesRows(id); t.numbersRows {
		id = -1
	} else {
		t.column[roleID] = id
	}
	timeOf, err := t.nodeTimes(func(k int) bool { return texts[k] == "" }, false)
	if err != nil {
		return err
	}
	t.describe()
	t.detail("text = %s", t.labels(t.columnsWhere(func(k int) bool { return texts[k] != "" })))
	vector := t.listColumn()
	if vector >= 0 && texts[vector] == "" && vectorName.MatchString(t.name(vector)) {
		t.notice("left out %s, since the vectors are made of the texts", t.label(vector))
	} else {
		vector = -1
	}
	attrs := t.attrReader(func(k int) bool { return texts[k] != "" || k == index || k == vector })
	for k := range t.breadth() {
		t.noteAttr(cmp.Or(texts[k], t.name(k)))
	}
	return t.parse(func(p *part, r *row) {
		n, fault := Node{ID: t.text(r.at(id)), Attrs: attrs(*r), Line: r.line}, t.checkWidth(r)
		for k, key := range texts {
			if text := r.at(k); text != "" {
				n.Attrs[key] = strings.ReplaceAll(strings.Clone(t.text(text)), "\r\n", "\n")
			}
		}
		if fault == nil && id >= 0 && n.ID == "" {
			fault = fmt.Errorf("the row has no id in %s; to number the rows, pass %s", t.label(id), t.columnsFlag(fmt.Sprint("label=", id+1)))
		}
		if fault == nil {
			n.Time, fault = timeOf(r)
		}
		p.then(func() error {
			if fault != nil {
				return t.badRow(n.Line, fault)
			} else if err := t.repeatedID(n, strconv.Itoa(id+1)); err != nil && !t.Nodes {
				return err
			}
			return t.textNode(n)
		})
	})
}
