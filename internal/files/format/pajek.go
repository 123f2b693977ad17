package format

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// pajek is the reading of a Pajek network, or of the first in a project. Its edges wait
// for the end, since only all labels together show whether they can be the ids.
type pajek struct {
	*fieldReader
	read      func(words []string, line int) error // a line of the current section
	networks  int
	size      int // the number of vertices
	firstMode int // how many of them are of the first of two modes, or 0
	first     int // the number of the first vertex: 1, or 0 as some programs count
	vertices  map[int]Node
	edges     []pajekEdge
	matrix    *pajekMatrix   // the one being read, or nil
	column    *pajekColumn   // the one being read, or nil
	columns   []*pajekColumn // a project's partitions and vectors
}

type pajekEdge struct {
	source, target, line int
	fields               map[string]any
}

type pajekMatrix struct {
	rows, columns, seen, line int
	entries                   []entry
}

type pajekColumn struct {
	name   string
	values []string
}

var pajekWord = regexp.MustCompile(`"[^"]*"|\[[^\]]*\](\s|$)|\S+`)

// pajekWords splits a line. Text in quotes is one word, and so is a list of times in brackets.
func pajekWords(text string) []string {
	if !strings.ContainsAny(text, `"[`) {
		return strings.Fields(text)
	}
	words := pajekWord.FindAllString(text, -1)
	for k, word := range words {
		words[k] = strings.TrimSpace(word)
		if len(word) > 1 && word[0] == '"' && word[len(word)-1] == '"' {
			words[k] = word[1 : len(word)-1]
		}
	}
	return words
}

func readPajek(f *fieldReader) error {
	f.Report.Format = "Pajek"
	p := &pajek{fieldReader: f, first: 1, vertices: map[int]Node{}}
	p.skip(pajekTitles)
	for line := 1; ; line++ {
		text, err := readLine(f.in)
		switch text = strings.TrimSpace(text); {
		case errors.Is(err, io.EOF):
			return p.finish()
		case err != nil:
			return err
		case text == "" || text[0] == '%' || text[0] == '#' || strings.HasPrefix(text, "/*"):
		case text[0] == '*':
			err = p.startSection(pajekWords(text), line)
		default:
			err = p.read(pajekWords(text), line)
		}
		if err != nil {
			return err
		}
	}
}

// pajekTitles is the reason for skipping text outside the sections, as Pajek does.
const pajekTitles = "before a network"

// skip makes the lines that follow count as skipped.
func (p *pajek) skip(reason string) {
	p.read = func([]string, int) error {
		p.Skipped[reason]++
		return nil
	}
}

func (p *pajek) startSection(words []string, line int) error {
	if err := p.endMatrix(); err != nil {
		return err
	}
	section := strings.ToLower(words[0])
	if section == "*vertices" && p.column != nil && len(p.column.values) == 0 {
		return nil // it only gives the column's length
	}
	p.column = nil
	switch section {
	case "*network":
		p.skip(pajekTitles)
	case "*vertices":
		return p.startVertices(words[1:], line)
	case "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix":
		return p.startEdges(section, words[1:], line)
	case "*partition", "*vector":
		p.column = &pajekColumn{name: cmp.Or(strings.Join(words[1:], " "), section[1:])}
		p.columns = append(p.columns, p.column)
		p.read = func(words []string, _ int) error {
			p.column.values = append(p.column.values, words...)
			return nil
		}
	default:
		p.column = &pajekColumn{} // a *Vertices that follows belongs to this section
		p.omit(fmt.Sprintf("the section %.40s", words[0]))
		p.read = func(words []string, _ int) error {
			p.column.values = words
			p.Skipped["in other sections"]++
			return nil
		}
	}
	return nil
}

func (p *pajek) startVertices(sizes []string, line int) error {
	p.networks++
	if p.networks > 1 {
		p.omit("all networks but the first")
		p.skip("in further networks")
		return nil
	}
	given, _ := fmt.Sscan(strings.Join(sizes, " "), &p.size, &p.firstMode) // the second is optional
	if given == 0 || p.firstMode < 0 || p.firstMode > p.size || p.size > maxMatrixSide {
		return fmt.Errorf("line %d: *Vertices needs their number, at most %d, and for two modes how many are of the first", line, maxMatrixSide)
	}
	p.read = p.readVertex
	return nil
}

func (p *pajek) startEdges(section string, relation []string, line int) error {
	if len(relation) > 0 && strings.HasPrefix(relation[0], ":") {
		p.omit("the edges' relations")
	}
	switch {
	case p.networks == 0:
		return fmt.Errorf("line %d: a line such as *Vertices 34 must come before the edges", line)
	case p.networks > 1:
		p.skip("in further networks")
	case section == "*matrix":
		p.matrix = &pajekMatrix{rows: cmp.Or(p.firstMode, p.size), columns: p.size - p.firstMode, line: line}
		p.read = p.readMatrixRow
	case strings.HasSuffix(section, "list"):
		p.read = p.readNeighbors
	default:
		p.read = p.readEdge
	}
	return nil
}

// vertex reads the number of a vertex.
func (p *pajek) vertex(word string) (int, error) {
	number, err := strconv.Atoi(word)
	if last := p.first + p.size - 1; err != nil || number < p.first || number > last {
		return 0, fmt.Errorf("%.40q is not the number of a vertex, from %d to %d", word, p.first, last)
	}
	return number, nil
}

func isFloat(word string) bool {
	_, err := strconv.ParseFloat(word, 64)
	return err == nil
}

var pajekShape = regexp.MustCompile(`^(ellipse|box|diamond|triangle|cross|empty|house|man|woman)$`)

// readVertex reads a number, and then if they are there a label, coordinates, a shape and attributes.
func (p *pajek) readVertex(words []string, line int) error {
	if words[0] == "0" && len(p.vertices) == 0 {
		p.first = 0
	}
	number, err := p.vertex(words[0])
	if _, again := p.vertices[number]; err == nil && again {
		err = fmt.Errorf("vertex %d is listed twice; is a line such as *Edges missing?", number)
	}
	if err != nil {
		return p.bad(line, err)
	}
	n, rest := Node{Line: line}, words[1:]
	if len(rest) > 0 {
		n.ID, rest = rest[0], rest[1:]
	}
	var position []any
	for len(rest) > 0 && isFloat(rest[0]) {
		position = append(position, typed(rest[0], "double"))
		rest = rest[1:]
	}
	if len(rest) > 0 && pajekShape.MatchString(rest[0]) {
		p.omit("the drawing's shape")
		rest = rest[1:]
	}
	n.Attrs = p.pairs(rest)
	if len(position) > 1 && p.Positions {
		n.Attrs["position"] = position[:2]
	} else if len(position) > 0 {
		p.omit("the drawing's position")
	}
	p.vertices[number] = n
	return nil
}

// pairs reads the names and values that end a line.
func (p *pajek) pairs(words []string) map[string]any {
	fields := map[string]any{}
	for len(words) > 0 {
		switch {
		case strings.HasPrefix(words[0], "["):
			p.omit("the times")
			words = words[1:]
		case len(words) == 1:
			p.omit("values without a name")
			words = nil
		case canonicalNumber.MatchString(words[1]):
			fields[words[0]] = typed(words[1], "double")
			words = words[2:]
		default:
			fields[words[0]] = words[1]
			words = words[2:]
		}
	}
	return fields
}

// finish passes on the vertices, and then the edges.
func (p *pajek) finish() error {
	if err := p.endMatrix(); err != nil {
		return err
	}
	if p.networks == 0 {
		return errors.New("the file has no network: a line such as *Vertices 34, and then *Edges or *Arcs")
	}
	if p.firstMode > 0 {
		p.detail("two modes, of %d and %d vertices", p.firstMode, p.size-p.firstMode)
	}
	id, labelled := p.label, p.labelsAreIDs()
	if !labelled {
		id = strconv.Itoa
	}
	columns := p.fittingColumns()
	for k := range p.size {
		listed := p.vertices[p.first+k]
		n := Node{ID: id(p.first + k), Attrs: map[string]any{}, Line: listed.Line}
		maps.Copy(n.Attrs, listed.Attrs)
		if !labelled && listed.ID != "" {
			n.Attrs["label"] = listed.ID
		}
		if p.firstMode > 0 {
			n.Attrs["mode"] = json.Number("1")
			if k >= p.firstMode {
				n.Attrs["mode"] = json.Number("2")
			}
		}
		for _, c := range columns {
			n.Attrs[c.name] = typed(c.values[k], "double")
		}
		if err := p.node(n); err != nil {
			return err
		}
	}
	for _, e := range p.edges {
		if err := p.emit(Edge{Source: id(e.source), Target: id(e.target), Line: e.line}, e.fields); err != nil {
			return err
		}
	}
	return nil
}

// fittingColumns returns the partitions and vectors that have a value for each vertex.
func (p *pajek) fittingColumns() (columns []*pajekColumn) {
	for _, c := range p.columns {
		if len(c.values) == p.size {
			columns = append(columns, c)
		} else {
			p.omit(fmt.Sprintf("the %d values of %.40q", len(c.values), c.name))
		}
	}
	return columns
}

// label returns a vertex's label, or its number if it has none.
func (p *pajek) label(number int) string { return cmp.Or(p.vertices[number].ID, strconv.Itoa(number)) }

// labelsAreIDs reports whether each vertex has a label of its own that can be an id.
func (p *pajek) labelsAreIDs() bool {
	seen := map[string]bool{}
	for _, number := range slices.Sorted(maps.Keys(p.vertices)) {
		label := p.label(number)
		other, err := p.vertex(label)
		namesAnother := err == nil && other != number && p.label(other) == label
		if seen[label] || namesAnother || api.CheckID(label) != nil {
			p.notice("the label %.60q repeats or is too long, so the ids are the vertices' numbers, and the labels are the attribute \"label\"", label)
			return false
		}
		seen[label] = true
	}
	return true
}
