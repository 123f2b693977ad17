package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// binaryWord2vec is a line with the number of words and the vectors' length, and then for each
// word its text, a space, its float32 values and perhaps a line feed.
const binaryWord2vec = "binary word2vec"

var word2vecStart = regexp.MustCompile(`^([0-9]{1,10}) ([0-9]{1,4})\n[^ \n]+ `)

// isBinaryWord2vec tells the format from text by the bytes where its first vectors would be.
func (r *reader) isBinaryWord2vec(head []byte) bool {
	start := word2vecStart.FindSubmatch(head)
	if start == nil {
		return false
	}
	length, _ := strconv.Atoi(string(start[2]))
	if length < 1 || length > api.MaxVector {
		return false
	}
	values := head[len(start[0]):]
	if r.extension == ".bin" || r.Options.Format == "word2vec" {
		return hasControls(values[:min(len(values), max(4*length, 256))]) && !startsWithDecimals(values)
	}
	const fewestValues = 8 // below that, an edge list with a stray byte is as likely
	return length >= fewestValues && hasControls(values[:min(len(values), 4*length)]) && !startsWithDecimals(values)
}

var decimalsLine = regexp.MustCompile(`^[-+0-9.eE ]{3,}(\r?\n|$)`)

func startsWithDecimals(data []byte) bool { return decimalsLine.Match(data) }

func readBinaryWord2vec(r *fieldReader) error {
	r.Report.Format = binaryWord2vec
	var words, length int
	if _, err := fmt.Fscanf(r.in, "%d %d\n", &words, &length); err != nil {
		return err
	}
	r.detail("%d vectors of length %d", words, length)
	values := array{kind: 'f', size: 4, order: binary.LittleEndian}
	data := make([]byte, length*values.size)
	for line := 1; line <= words; line++ {
		word, err := r.in.ReadSlice(' ')
		id := strings.TrimSuffix(string(bytes.TrimLeft(word, "\n")), " ")
		if err == nil {
			err = readFull(r.in, data)
		}
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return fmt.Errorf("word %d of %d: %w", line, words, err)
		}
		if err := r.node(Node{ID: id, Vector: values.fill(make([]float32, length), data), Line: line}); err != nil {
			return err
		}
	}
	if rest, _ := r.in.Peek(2); len(bytes.TrimSpace(rest)) > 0 {
		return fmt.Errorf("the file announces %d words, and goes on after them; correct its first line", words)
	}
	return nil
}
