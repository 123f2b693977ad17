package format

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

func (p *pajek) passEdges(s *pajekSection) error {
	if len(s.words) > 0 && strings.HasPrefix(s.words[0], ":") {
		p.omit("the edges' relations")
	}
	if s.kind == "*matrix" {
		return p.passMatrix(s)
	}
	for line, words := range s.rows() {
		if strings.HasSuffix(words[0], ":") {
			p.omit("the edges' relations")
			words = words[1:]
		}
		if err := p.passRow(words, strings.HasSuffix(s.kind, "list"), line); err != nil {
			return err
		}
	}
	return nil
}

// passRow reads a vertex and a list of its neighbours, or else two vertices and perhaps a value and attributes.
func (p *pajek) passRow(words []string, isList bool, line int) error {
	var rest []string
	if !isList && len(words) < 2 {
		return p.bad(line, errors.New("an edge needs the numbers of two vertices"))
	} else if !isList {
		words, rest = words[:2], words[2:]
	}
	places := make([]int, len(words))
	for k, word := range words {
		var err error
		if isList {
			word = strings.TrimPrefix(word, "-") // as Pajek does
		}
		if places[k], err = p.place(word); err != nil {
			return p.bad(line, err)
		}
	}
	value := ""
	if len(rest) > 0 && strings.IndexAny(rest[0], "+-.0123456789") == 0 {
		value, rest = rest[0], rest[1:]
	}
	for k := 1; k < len(places); k++ {
		if err := p.pass(places[0], places[k], value, p.pairs(rest), line); err != nil {
			return err
		}
	}
	return nil
}

// pass passes on an edge. Its value is a weight, as in Pajek, unless the options make it a distance or leave it out.
func (p *pajek) pass(source, target int, value string, fields map[string]any, line int) error {
	role := cmp.Or(p.valueRole(), roleWeight)
	leftOut := p.given.byPlace && !p.given.has(role)
	if name := cmp.Or(p.given.names[role], role); value != "" && fields[name] == nil && !leftOut {
		fields[name] = value
	}
	return p.emit(Edge{Source: p.id(source), Target: p.id(target), Line: line}, fields)
}

// passMatrix reads a matrix, whose rows may be broken over lines. Zero is no edge.
func (p *pajek) passMatrix(s *pajekSection) error {
	rows, columns, seen := cmp.Or(p.firstMode, p.size), p.size-p.firstMode, 0
	var entries []entry
	for line, words := range s.rows() {
		for _, word := range words {
			value, _, err := p.numbers.optional("value", word)
			if err != nil {
				if err := p.bad(line, err); err != nil {
					return err
				}
			}
			if value != 0 && columns > 0 {
				entries = append(entries, entry{row: int32(seen / columns), column: int32(p.firstMode + seen%columns), value: value, line: line})
			}
			seen++
		}
	}
	if seen != rows*columns {
		return fmt.Errorf("line %d: the matrix has %d values, and needs %d by %d", s.line, seen, rows, columns)
	}
	for _, e := range p.withoutMirrors(entries) {
		if err := p.pass(int(e.row), int(e.column), strconv.FormatFloat(e.value, 'g', -1, 64), map[string]any{}, e.line); err != nil {
			return err
		}
	}
	return nil
}
