package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"github.com/embedd/embedd/api"
)

// binaryWord2vec is a line with the number of words and the vectors' length, and then for each
// word its text, a space, its float32 values and perhaps a line feed.
const binaryWord2vec = "binary word2vec"

var (
	word2vecStart = regexp.MustCompile(`^([0-9]{1,10}) ([0-9]{1,4})\n[^ \n]+ `)
	decimalsLine  = regexp.MustCompile(`^[-+0-9.eE ]{3,}(\r?\n|$)`)
)

// isBinaryWord2vec tells the format from text by the bytes where its first vectors would be.
func (r *reader) isBinaryWord2vec(head []byte) bool {
	start := word2vecStart.FindSubmatch(head)
	if start == nil {
		return false
	}
	length, _ := strconv.Atoi(string(start[2]))
	values, looked := head[len(start[0]):], 4*length
	fewest := 8 // below that, an edge list with a stray byte is as likely
	if r.extension == ".bin" || r.Options.Format == "word2vec" {
		fewest, looked = 1, max(looked, 256)
	}
	return fewest <= length && length <= api.MaxVector && hasControls(values[:min(len(values), looked)]) && !decimalsLine.Match(values)
}

func readBinaryWord2vec(r *fieldReader) error {
	r.Report.Format = binaryWord2vec
	var words, length int
	if _, err := fmt.Fscanf(r.in, "%d %d\n", &words, &length); err != nil {
		return err
	}
	r.detail("%d vectors of length %d", words, length)
	a, memory := array{kind: 'f', size: 4, order: binary.LittleEndian}, slabs{left: countValues([]int{words, length})}
	for line := 1; line <= words; line++ {
		word, err := r.in.ReadSlice(' ')
		n := Node{ID: string(bytes.TrimSuffix(bytes.TrimLeft(word, "\n"), []byte(" "))), Line: line}
		if err == nil || errors.Is(err, io.EOF) { // then the vector is missing too
			n.Vector = memory.take(length)
			_, err = a.readValues(r.in, n.Vector)
		}
		if err != nil {
			return fmt.Errorf("word %d of %d: %w", line, words, err)
		}
		if err := r.node(n); err != nil {
			return err
		}
	}
	if rest, _ := r.in.Peek(2); len(bytes.TrimSpace(rest)) > 0 {
		return fmt.Errorf("the file announces %d words, and goes on after them; correct its first line", words)
	}
	return nil
}
