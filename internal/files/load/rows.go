package load

import (
	"cmp"
	"fmt"
	"os"

	"github.com/embedd/embedd/internal/files/format"
)

// This file keeps rows without ids in step with --ids, and with the files that describe them.

func readIDs(path, encoding string) ([]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return format.ReadIDs(file, path, encoding)
}

// lacksIDs reports whether the rows of all data files are numbered. Of a pipe that cannot be known in time.
func (in Input) lacksIDs(data []source) bool {
	for _, s := range data {
		if !s.rereadable() {
			return false
		}
		if report, _ := in.read(s, format.StopAfter(0)); report.Numbered == 0 { // the real reading reports any error
			return false
		}
	}
	return len(data) > 0
}

// rowCount counts the rows without ids, in the data and in the files of nodes.
type rowCount struct{ data, nodes int }

// add counts those of the k-th source, and makes later files of its kind number theirs on from its last.
func (c *rowCount) add(sources []source, k int, report format.Report) {
	for later := k + 1; later < len(sources) && sources[later].opt.Nodes == sources[k].opt.Nodes; later++ {
		sources[later].opt.FirstRow += report.Numbered
	}
	if sources[k].opt.Nodes {
		c.nodes += report.Numbered
	} else {
		c.data += report.Numbered
	}
}

// check returns an error unless there is one id and one description for each row. One more or
// less would give every later row those of another.
func (c *rowCount) check(in Input, sources []source) error {
	rows := cmp.Or(c.data, c.nodes)
	hint := func(count int) string {
		if count == rows+1 {
			return "; if its first line is a header, take that out"
		}
		return ""
	}
	switch ids := sources[0].opt.IDs; {
	case ids != nil && rows == 0:
		in.Tell("notice: --ids was not used, since every row has an id of its own")
	case ids != nil && len(ids) != rows:
		return fmt.Errorf("--ids has %d ids, but there are %d rows%s", len(ids), rows, hint(len(ids)))
	}
	if c.nodes > 0 && c.nodes != rows {
		return fmt.Errorf("--nodes describes %d rows, but the data has %d%s", c.nodes, rows, hint(c.nodes))
	}
	return nil
}
