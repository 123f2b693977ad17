package format

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
)

// This file reads what describes another file's rows in their order, as TensorBoard's metadata does.

// describesRows reports whether a table of nodes lacks the ids of the data's rows.
func (t *table) describesRows(id int) bool {
	if !t.Nodes || !t.Unnamed || t.given.has(roleID) || len(t.rows) == 0 {
		return false
	}
	p := t.profiles[id]
	if t.IDs == nil {
		return p.kind != kindWhole || 10*len(p.values()) < 9*len(t.rows)
	}
	known := share(t.IDs, func(id string) bool { return p.values()[id] > 0 }) * float64(len(t.IDs))
	return 2*known < float64(len(p.values())) || 2*len(p.values()) < len(t.rows)
}

// holdsLabels reports whether each whole line is the label of a row, commas and spaces included.
func (t *table) holdsLabels() bool {
	if !t.Nodes || !t.Unnamed || t.given.has(roleID) || t.separator == '\t' || len(t.rows) == 0 {
		return false
	}
	width := widthOf(t.rows)
	if width == 1 {
		return true
	}
	ragged := share(t.rows, func(r row) bool { return len(r.cells) == width }) < 0.9
	mayBeText := t.separator == spaces || t.extension == ".tsv" || t.extension != ".csv" && ragged
	first := &table{reader: t.reader, rows: t.rows, profiles: []*profile{profileOf(t.rows, 0)}}
	return mayBeText && first.describesRows(0)
}

// eachLabel passes on the lines of a file of one column, without blank ones at its end.
func (r *reader) eachLabel(use func(text string, line int) error) error {
	passed := 0
	return r.eachLine(func(text string, line int) (err error) {
		if text = strings.TrimSpace(text); text == "" {
			return nil
		}
		for passed++; passed < line && err == nil; passed++ {
			err = use("", passed)
		}
		if r.extension == ".csv" && len(text) > 1 && text[0] == '"' && text[len(text)-1] == '"' {
			text = strings.ReplaceAll(text[1:len(text)-1], `""`, `"`)
		}
		return cmp.Or(err, use(text, line))
	})
}

// readLabels reads a label from each line. Only a CSV file's first line can be a header, as in
// TensorBoard, unless it is called a label and occurs once.
func (r *reader) readLabels() error {
	r.Report.Format = "a label on each line"
	lines := strings.Split(r.wholeLines, "\n")
	first := strings.Trim(lines[0], `" `)
	known := isName(first, roleLabel) && len(first) > 1 || r.extension == ".csv" && isName(first, roleID)
	numbers := share(lines[1:], func(text string) bool { return text == "" || canonicalNumber.MatchString(strings.TrimSpace(text)) }) == 1
	hasHeader := (known || numbers && len(lines) > 2 && !numeric(first)) && !slices.Contains(lines[1:], lines[0])
	key := "label"
	if hasHeader {
		key = first
	}
	return r.eachLabel(func(text string, line int) error {
		n := Node{Line: line}
		switch {
		case line == 1 && hasHeader:
			return nil
		case numbers && canonicalNumber.MatchString(text):
			n.Attrs = map[string]any{key: json.Number(text)}
		case text != "":
			n.Attrs = map[string]any{key: text}
		}
		return r.numbered(n)
	})
}

// labelList collects the labels of an array.
type labelList struct {
	Discard
	labels []string
}

func (l *labelList) Node(n Node) error {
	if n.Attrs[roleLabel] == nil {
		return fmt.Errorf("id %d of the list is missing", len(l.labels)+1)
	}
	l.labels = append(l.labels, fmt.Sprint(n.Attrs["label"]))
	return nil
}

// ReadIDs reads a NumPy array, or text with an id on each line. It never returns nil without an error.
func ReadIDs(in io.Reader, name, encoding string) ([]string, error) {
	list := &labelList{labels: []string{}}
	r := &reader{Options: Options{Nodes: true, Encoding: encoding}, Report: Report{Skipped: map[string]int{}}, sink: list}
	defer r.close()
	if err := r.unpack(in, name); err != nil {
		return nil, err
	}
	if binary, err := r.readBinary(); binary {
		return list.labels, r.finalError(err)
	}
	if err := r.openText(); err != nil {
		return nil, err
	}
	err := r.eachLabel(func(text string, _ int) error {
		list.labels = append(list.labels, text)
		return nil
	})
	return list.labels, err
}
