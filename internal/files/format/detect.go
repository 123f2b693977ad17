package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// Formats lists the values of Options.Format.
var Formats = []string{
	"csv", "tsv", "edges", "matrix", "adjacency", "sif", "word2vec", "lines",
	"mtx", "json", "jsonl", "parquet", "npy", "npz", "idx", "dot", "graphml", "gexf", "gml", "pajek",
}

// readText reads a file that is text, in the format that it turns out to have.
func (r *reader) readText() error {
	if bytes.HasPrefix(r.head, []byte("version https://git-lfs.")) {
		return errors.New("the file is a Git LFS pointer, and not the data; fetch that with git lfs pull")
	}
	format := cmp.Or(r.Options.Format, detect(r.head, r.extension))
	if r.Records != "" && format != "json" && format != "jsonl" {
		return errNoRecords
	}
	switch format {
	case "csv", "tsv", "edges", "matrix", "adjacency", "sif", "word2vec":
		return r.afterTrial((*reader).readDelimited)
	case "lines":
		return r.readTextLines()
	case "mtx":
		return r.readGraph(parseMatrixMarket, true)
	case "json", "jsonl":
		read := func(r *reader) error { return r.readFields(readJSON) }
		if r.ends || len(r.head) >= headSize || r.Text != nil { // or else the nodes that have come may yet get edges
			return r.afterTrial(read)
		}
		return read(r)
	case "dot":
		return r.readGraph(parseDOT, false)
	case "graphml", "gexf":
		r.boundWhole() // one element may be of any size
		return r.readGraph(parseXML, false)
	case "gml":
		return r.readGraph(parseGML, false)
	case "pajek":
		return r.readGraph(parsePajek, true)
	default:
		return fmt.Errorf("unknown format %q; use one of %s", format, strings.Join(Formats, ", "))
	}
}

// These match what may stand between the words of DOT, and a graph's name.
const (
	dotGap   = `(\s|(//|#)[^\n]*\n|/\*.*?\*/)*`
	dotTitle = `("(\\.|[^"\\])*"|<[^\n]*>|[-\pL\pN_.]+)`
)

// lazyPattern is for one that few commands need, or whose classes of letters would slow the start of all.
func lazyPattern(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// signatures tell formats by how a file starts, after comments. Each has a sign, which is quicker to look for.
var signatures = []struct {
	format, sign string
	start        func() *regexp.Regexp
}{
	{"mtx", "%", lazyPattern(`(?i)^\s*%+ ?MatrixMarket`)},
	{"graphml", "<", lazyPattern(`(?i)^\s*<(\?xml|!--|!doctype|graphml|gexf)`)},
	{"json", "", lazyPattern(`^\s*(\{\s*["}]|\[\s*[\[{\]]|\[\s*(-?[0-9][-+0-9.eE]*|"[^"\n]*")\s*,)`)},
	{"dot", "{", lazyPattern(`(?is)^` + dotGap + `(strict` + dotGap + `)?(di)?graph` + dotGap + `(` + dotTitle + dotGap + `)?\{`)},
	{"gml", "[", lazyPattern(`(?i)^(\s|#.*\n|(creator|version)\s.*)*graph\s*\[`)},
	{"pajek", "*", lazyPattern(`(?i)^(\s|([%#]|/\*).*\n)*\*(network\b|vertices\s+\d)`)},
	{"pajek", "*", lazyPattern(`(?im)^[ \t]*\*vertices([ \t]+\d+)+[ \t]*$`)}, // after a title or other sections
}

// detect trusts a file's contents before its name.
func detect(head []byte, extension string) string {
	for _, s := range signatures {
		if start := head[:min(len(head), 16<<10)]; bytes.Contains(start, []byte(s.sign)) && s.start().Match(start) {
			return s.format
		}
	}
	if format, ok := map[string]string{
		".mtx": "mtx", ".json": "json", ".jsonl": "json", ".ndjson": "json", ".dot": "dot", ".gv": "dot",
		".graphml": "graphml", ".gexf": "gexf", ".gml": "gml", ".paj": "pajek",
	}[extension]; ok {
		return format
	}
	return "csv"
}
