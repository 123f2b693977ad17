package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// words is text as word2vec and GloVe write it: a word and its numbers on each line, perhaps below
// a line with the two sizes. A word may be anything, so nothing is a quote or a comment.
type words struct {
	*reader
	length    int
	announced int // the number of words, or −1 without such a line
	sizesLine int // where that is, or 0
}

func isGap(r rune) bool { return r == ' ' || r == '\t' }

// findWords returns nil for another file.
func (r *reader) findWords() *words {
	asked := r.Options.Format == "word2vec"
	if !asked && (r.Options.Format != "" || r.Nodes || r.Columns != "" || r.Header != nil || r.Delimiter != "" || r.Decimal == "," || r.Matrix != "" || r.Kinds != nil) {
		return nil
	}
	var lines []row
	number := 0
	for text := range strings.Lines(r.wholeLines) {
		if len(lines) == sampleRows {
			break
		}
		number++
		line := row{line: number}
		for field := range strings.FieldsFuncSeq(strings.TrimSuffix(text, "\n"), isGap) {
			line.cells = append(line.cells, cell{text: field})
		}
		if len(line.cells) > 0 {
			lines = append(lines, line)
		}
	}
	w := &words{reader: r, announced: -1}
	if len(lines) > 1 && len(lines[0].cells) == 2 {
		count, err := strconv.Atoi(lines[0].at(0))
		if err == nil && lines[0].at(1) == strconv.Itoa(widthOf(lines[1:])-1) {
			w.announced, w.sizesLine, lines = count, lines[0].line, lines[1:]
		}
	}
	w.length = widthOf(lines) - 1
	if asked || w.fit(lines) {
		return w
	}
	return nil
}

// fit reports whether some lines are words with their vectors, and not a table with a header or quotes.
func (w *words) fit(lines []row) bool {
	if w.length < 2 || w.announced < 0 && w.length < manyFractions {
		return false
	}
	plainRow := func(r row) bool {
		return len(r.cells) == w.length+1 && !slices.ContainsFunc(r.cells[1:], func(c cell) bool {
			_, err := strconv.ParseFloat(c.text, 64)
			return err != nil
		})
	}
	first, second := profileOf(lines, 0), profileOf(lines, 1)
	if share(lines, plainRow) < 0.9 || !second.dotted || 10*len(first.values()) < 9*len(lines) {
		return false
	}
	if w.announced >= 0 {
		return true
	}
	quoted := share(first.texts, func(text string) bool { return len(text) > 2 && text[0] == '"' && text[len(text)-1] == '"' }) > 0.5
	matrix := len(lines) > 1 && len(lines) <= w.length && lines[0].at(2) == lines[1].at(1)
	return first.kind == kindText && plainRow(lines[0]) && !quoted && !matrix && !numberedHeader(lines[0], lines[1:])
}

func (w *words) read() error {
	w.Report.Format = "word vectors"
	w.detail("a word and %d numbers on each line", w.length)
	err := w.parseLines(w.blocks(), func(p *part, text string, line int) {
		if text = strings.TrimRightFunc(text, isGap); text == "" {
			p.skip("blank")
		} else if line != w.sizesLine {
			w.readWord(p, text, line)
		}
	})
	if rows := w.Taken + w.Skipped["bad"]; err == nil && w.announced >= 0 && rows != w.announced {
		w.notice("the first line announces %d words, but the file has %d", w.announced, rows)
	}
	return err
}

// readWord takes the numbers from the end of a line, since a word may hold spaces.
func (w *words) readWord(p *part, text string, line int) {
	v := make([]float32, w.length)
	word := text
	for c := w.length - 1; c >= 0; c-- {
		gap := len(word) - 1
		for gap >= 0 && !isGap(rune(word[gap])) {
			gap--
		}
		value, err := strconv.ParseFloat(word[gap+1:], 64)
		if (gap < 0 || err != nil) && strings.HasPrefix(text, "#") && c == w.length-1 {
			p.skip("comments")
			return
		}
		if gap < 0 || err != nil {
			p.bad(line, fmt.Errorf("the vector has the wrong length: the line ends in fewer than %d numbers after its word", w.length))
			return
		}
		v[c], word = float32(value), strings.TrimRightFunc(word[:gap], isGap)
	}
	word = strings.TrimLeftFunc(word, isGap)
	if gap := strings.LastIndexAny(word, " \t"); gap >= 0 && kindOfCell(word[gap+1:]) == kindFraction {
		p.bad(line, fmt.Errorf("the vector has the wrong length: the line has more than %d numbers", w.length))
		return
	}
	n := Node{ID: word, Vector: v, Line: line}
	n.checkValues()
	p.then(func() error { return w.node(n) })
}
