package format

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// This file finds the texts that nobody has named, and tells a file of lines from a table.

// isPlainText reports whether the separator, if any, is only the punctuation of a text on each line.
func (t *table) isPlainText() bool {
	if t.Delimiter != "" || t.Header != nil && *t.Header || t.Columns != "" || t.Options.Format != "" || t.extension == ".csv" || t.extension == ".tsv" {
		return false
	}
	usual := t.sampled(len(t.rows) / 2).fields
	even := usual > 1 && share(t.rows, func(r row) bool { return r.fields == usual }) >= 0.8
	inSentences := t.separator != '\t' && 10*strings.Count(t.wholeLines, string(t.separator)+" ") >= 9*strings.Count(t.wholeLines, string(t.separator))
	return t.separator == spaces || !even || inSentences
}

// hasSentences reports whether the lines are prose, and not lists of ids, each of which starts with another.
func (t *table) hasSentences() bool {
	lines := strings.SplitN(t.wholeLines, "\n", sampleRows+1)
	lines = slices.DeleteFunc(lines[:min(len(lines), sampleRows)], func(line string) bool { return line == "" || line[0] == '#' || line[0] == '%' })
	if t.Nodes || t.Vectors || t.Kinds != nil || t.Matrix != "" || t.Columns != "" || t.Delimiter != "" || t.extension == ".sif" || t.extension == ".adjlist" ||
		t.Options.Format != "" && t.Options.Format != "csv" || !holdsProse("", lines) || t.namedHeader() >= 0 {
		return false
	}
	if t.separator != spaces {
		return t.isPlainText() && (t.width < 2 || share(t.rows, func(r row) bool { return slices.ContainsFunc(r.texts(), isProse) }) >= 0.5)
	}
	words := &table{reader: t.reader, separator: spaces, width: t.width, rows: t.rows, grid: t.rows, profiles: []*profile{profileOf(t.rows, 0), profileOf(t.rows, 1)}}
	punctuated := share(lines, func(line string) bool { return strings.ContainsAny(line[len(line)-1:], `.!?"`) && isProse(line) }) >= 0.5
	varied := words.widths() > 2 && !words.hasRelations() && (!words.profiles[0].unique() || !words.likeLists())
	return t.extension == ".csv" || punctuated && words.widths() > 1 || varied
}

// findTexts returns the reading of a file with a text on each line, or nil for a table. It mends the
// separator of one whose only column is texts.
func (t *table) findTexts() reading {
	required := t.Text != nil && !t.MayLackText
	if t.width = widthOf(t.rows); t.namesTexts(t.sampled(t.namedHeader()).texts()) || !required && !t.hasSentences() {
		return nil
	}
	if t.isPlainText() && (t.Header != nil || !isTextHeader(t.sampled(0))) {
		if t.Text == nil {
			lists, edges := Choice{"--input-format adjacency", "a node and its neighbours in each row"}, Choice{"--input-format edges", "an edge in each row"}
			return func() error { return ask(errNeedsText, linesChoice, lists, edges) }
		}
		return t.readTextLines
	}
	if t.Delimiter == "" && (t.separator == spaces || t.sampled(0).fields < 2 && t.isPlainText()) {
		t.separator, t.rows = noSeparator, t.sample(noSeparator)
	}
	return nil
}

// sampled returns a row of the sample, or none.
func (t *table) sampled(k int) row {
	if k < 0 || k >= len(t.rows) {
		return row{}
	}
	return t.rows[k]
}

// isTextHeader reports whether a row is just a name such as body.
func isTextHeader(r row) bool { return len(r.cells) == 1 && namesText(r.at(0)) && !isProse(r.at(0)) }

// proseColumns returns those that hold texts to map.
func (t *table) proseColumns() []int {
	header := t.headerAboveTexts()
	return t.columnsWhere(func(k int) bool {
		return t.free(k) && t.profiles[k].kind == kindText && holdsProse(header.at(k), t.profiles[k].texts)
	})
}

// headerAboveTexts returns the header. A table of nothing but words shows none, and then that is a first row of short ones.
func (t *table) headerAboveTexts() (header row) {
	for _, name := range t.names {
		header.cells = append(header.cells, cell{text: name})
	}
	first := t.sampled(0)
	isData := func(text string) bool { return numeric(text) || len(strings.Fields(text)) > 2 || isProse(text) }
	if t.names != nil || t.Header != nil || len(t.rows) < 2 || slices.ContainsFunc(first.texts(), isData) || recursIn(t.rows[1:], first) {
		return header
	}
	return first
}

// textChoices offers some columns as the text: by name, or else by number.
func (t *table) textChoices(columns []int) []Choice {
	header, names := t.headerAboveTexts(), make([]string, len(columns))
	for c, k := range columns {
		names[c] = cmp.Or(header.at(k), strconv.Itoa(k+1))
	}
	return textChoices(names)
}

// byProse asks about a table that has texts, and nothing else to make a map of.
func (t *table) byProse() reading {
	columns := t.proseColumns()
	if len(columns) == 0 || t.Kinds != nil || t.byNumbers() != nil {
		return nil
	}
	return func() error {
		if t.Text != nil {
			return fmt.Errorf("the texts are in %q, but the table has no such column; its columns are %.60q", t.Text, t.headerAboveTexts().texts())
		}
		return ask(errNeedsText, append(t.textChoices(columns), t.readings()...)...)
	}
}

// offerTexts tells of texts in a table that was read for its edges or its columns of numbers.
func (t *table) offerTexts() {
	if t.Text != nil || t.Nodes || t.Columns != "" || t.OnlyNodes != nil || t.names == nil || t.listColumn() >= 0 || t.Taken == 0 {
		return
	}
	if columns := t.proseColumns(); len(columns) > 0 {
		t.notice("for a map of the texts in %s, pass %s", t.label(columns[0]), t.textChoices(columns)[0].Flags)
	}
}
