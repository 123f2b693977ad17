package format

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// valueName is the name of the field that gets a line's value: a weight, as in Pajek,
// unless the options make it a distance.
func (p *pajek) valueName() string {
	role := cmp.Or(p.valueRole(), roleWeight)
	return cmp.Or(p.given.names[role], role)
}

// readEdge reads two vertices, and then if they are there a value and attributes.
func (p *pajek) readEdge(words []string, line int) error {
	if strings.HasSuffix(words[0], ":") {
		p.omit("the edges' relations")
		words = words[1:]
	}
	if len(words) < 2 {
		return p.bad(line, errors.New("an edge needs the numbers of two vertices"))
	}
	source, errSource := p.vertex(words[0])
	target, errTarget := p.vertex(words[1])
	if err := cmp.Or(errSource, errTarget); err != nil {
		return p.bad(line, err)
	}
	e, rest := pajekEdge{source: source, target: target, line: line}, words[2:]
	switch {
	case len(rest) == 0:
	case strings.IndexAny(rest[0], "+-.0123456789") == 0:
		e.fields = p.pairs(rest[1:])
		if _, named := e.fields[p.valueName()]; !named {
			e.fields[p.valueName()] = rest[0]
		}
	default:
		e.fields = p.pairs(rest)
	}
	p.edges = append(p.edges, e)
	return nil
}

// readNeighbors reads a vertex and those that it is joined to. Pajek ignores a minus before a number.
func (p *pajek) readNeighbors(words []string, line int) error {
	numbers := make([]int, len(words))
	for k, word := range words {
		var err error
		if numbers[k], err = p.vertex(strings.TrimPrefix(word, "-")); err != nil {
			return p.bad(line, err)
		}
	}
	for _, target := range numbers[1:] {
		p.edges = append(p.edges, pajekEdge{source: numbers[0], target: target, line: line})
	}
	return nil
}

// readMatrixRow reads values of a matrix, whose rows may be broken over lines. Zero is no edge.
func (p *pajek) readMatrixRow(words []string, line int) error {
	m := p.matrix
	for _, word := range words {
		if m.seen == m.rows*m.columns {
			return fmt.Errorf("line %d: the matrix has more than %d by %d values", line, m.rows, m.columns)
		}
		e := entry{row: int32(m.seen / m.columns), column: int32(p.firstMode + m.seen%m.columns), line: line}
		m.seen++
		var err error
		if e.value, _, err = p.numbers.optional("value", word); err != nil {
			if err := p.bad(line, err); err != nil {
				return err
			}
		}
		if e.value != 0 {
			m.entries = append(m.entries, e)
		}
	}
	return nil
}

// endMatrix turns the matrix that was being read, if any, into edges.
func (p *pajek) endMatrix() error {
	m := p.matrix
	if m == nil {
		return nil
	}
	p.matrix = nil
	if m.seen < m.rows*m.columns {
		return fmt.Errorf("line %d: the matrix has %d values, and needs %d by %d", m.line, m.seen, m.rows, m.columns)
	}
	for _, e := range p.withoutMirrors(m.entries) {
		p.edges = append(p.edges, pajekEdge{
			source: p.first + int(e.row),
			target: p.first + int(e.column),
			line:   e.line,
			fields: map[string]any{p.valueName(): strconv.FormatFloat(e.value, 'g', -1, 64)},
		})
	}
	return nil
}
