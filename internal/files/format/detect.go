package format

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

// Formats lists the values of Options.Format.
var Formats = []string{
	"csv", "tsv", "edges", "matrix", "adjacency", "sif", "word2vec",
	"mtx", "json", "jsonl", "parquet", "npy", "npz", "idx", "dot", "graphml", "gexf", "gml",
}

// readText reads a file that is text, in the format that it turns out to have.
func (r *reader) readText() error {
	switch format := cmp.Or(r.Options.Format, detect(r.head, r.extension)); format {
	case "csv", "tsv", "edges", "matrix", "adjacency", "sif", "word2vec":
		return r.readDelimited()
	case "mtx":
		return r.readMatrixMarket()
	case "json", "jsonl":
		return r.readJSON()
	case "dot":
		return r.readDOT()
	case "graphml", "gexf":
		r.boundWhole() // one element may be of any size
		return r.readXML()
	case "gml":
		return r.readGML()
	default:
		return fmt.Errorf("unknown format %q; use one of %s", format, strings.Join(Formats, ", "))
	}
}

// signatures tell formats by how a file starts, after comments.
var signatures = []struct {
	format string
	start  *regexp.Regexp
}{
	{"mtx", regexp.MustCompile(`(?i)^\s*%+ ?MatrixMarket`)},
	{"graphml", regexp.MustCompile(`(?i)^\s*<(\?xml|!--|!doctype|graphml|gexf)`)},
	{"json", regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[{\]]|\[\s*-?[0-9][-+0-9.eE]*\s*,)`)},
	{"dot", regexp.MustCompile(`(?is)^(\s|//[^\n]*|#[^\n]*|/\*.*?\*/)*(strict\s+)?(di)?graph\s*("[^"]*"|[\pL\pN_.]*)\s*\{`)},
	{"gml", regexp.MustCompile(`(?i)^(\s|#[^\n]*|(creator|version)\s[^\n]*)*graph\s*\[`)},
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
		".graphml": "graphml", ".gexf": "gexf", ".gml": "gml",
	}[extension]; ok {
		return format
	}
	return "csv"
}
