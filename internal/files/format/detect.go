package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Formats lists the values of Options.Format.
var Formats = []string{
	"csv", "tsv", "edges", "matrix", "adjacency", "sif", "word2vec",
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
		return r.readDelimited()
	case "mtx":
		return r.readGraph(parseMatrixMarket, true)
	case "json", "jsonl":
		return r.readFields(readJSON)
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

// signatures tell formats by how a file starts, after comments.
var signatures = []struct {
	format string
	start  *regexp.Regexp
}{
	{"mtx", regexp.MustCompile(`(?i)^\s*%+ ?MatrixMarket`)},
	{"graphml", regexp.MustCompile(`(?i)^\s*<(\?xml|!--|!doctype|graphml|gexf)`)},
	{"json", regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[{\]]|\[\s*(-?[0-9][-+0-9.eE]*|"[^"\n]*")\s*,)`)},
	{"dot", regexp.MustCompile(`(?is)^` + dotGap + `(strict` + dotGap + `)?(di)?graph` + dotGap + `(` + dotTitle + dotGap + `)?\{`)},
	{"gml", regexp.MustCompile(`(?i)^(\s|#.*\n|(creator|version)\s.*)*graph\s*\[`)},
	{"pajek", regexp.MustCompile(`(?i)^(\s|([%#]|/\*).*\n)*\*(network\b|vertices\s+\d)`)},
	{"pajek", regexp.MustCompile(`(?im)^[ \t]*\*vertices([ \t]+\d+)+[ \t]*$`)}, // after a title or other sections
}

// detect trusts a file's contents before its name.
func detect(head []byte, extension string) string {
	for _, s := range signatures {
		if s.start.Match(head[:min(len(head), 16<<10)]) {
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
