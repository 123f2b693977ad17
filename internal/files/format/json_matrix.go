package format

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"
)

// isMatrix reports whether rows are a square of numbers that the options call a matrix.
// Without them it is vectors, as a square array is.
func (j *jsonReader) isMatrix(rows []gjson.Result) bool {
	misfits := func(row gjson.Result) bool { return !isVector(row.Raw) || int(row.Get("#").Int()) != len(rows) }
	if len(rows) < 2 || j.Vectors || slices.ContainsFunc(rows, misfits) {
		return false
	}
	if j.Matrix == "" && len(rows) > 2 && !j.given.has(roleSource) {
		j.notice("the rows of numbers form a square; if it is a matrix of pairs, pass --matrix distances or --matrix weights")
	}
	return j.Matrix != ""
}

// readMatrix reads a square matrix whose rows have the ids in an index, or else are numbered.
func (j *jsonReader) readMatrix(rows, index []gjson.Result) error {
	j.Report.Format = "a matrix of " + j.Matrix + " in JSON"
	role := j.valueRole()
	ids := make([]string, len(rows))
	var entries []entry
	for i, row := range rows {
		ids[i] = strconv.Itoa(j.FirstID + i)
		if i < len(index) {
			ids[i] = index[i].String()
		}
		line := j.lineOf(row)
		if err := j.passNode(Node{ID: ids[i], Line: line}); err != nil {
			return err
		}
		for k, cell := range row.Array() {
			value, given, err := j.numbers.optional(role, cell.String())
			if err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			}
			if given && i != k && (value != 0 || role == roleDistance) {
				entries = append(entries, entry{row: int32(i), column: int32(k), value: value, line: line})
			}
		}
	}
	j.AllPairs = role == roleDistance && len(entries) == len(rows)*(len(rows)-1)
	for _, e := range j.withoutMirrors(entries) {
		j.seen.edges++
		edge := Edge{Source: ids[e.row], Target: ids[e.column], Line: e.line}
		if err := j.edge(edge.withValue(role, e.value)); err != nil {
			return err
		}
	}
	return nil
}
