package format

import (
	"bytes"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/embedd/embedd/internal/num/points"
)

// snapshotRow is a row of a snapshot's Parquet files.
type snapshotRow struct {
	ID     string    `parquet:"id,plain"`
	Coords []float32 `parquet:"coords,list"`
}

// WriteSnapshot writes ids and their row-major coordinates as Parquet.
func WriteSnapshot(w io.Writer, ids []string, x []float32, dim int) error {
	out := parquet.NewGenericWriter[snapshotRow](w, parquet.Compression(&parquet.Snappy))
	rows := make([]snapshotRow, 0, 1024)
	for i, id := range ids {
		if rows = append(rows, snapshotRow{id, points.Row(x, dim, i)}); len(rows) == cap(rows) || i == len(ids)-1 {
			if _, err := out.Write(rows); err != nil {
				return err
			}
			rows = rows[:0]
		}
	}
	return out.Close()
}

// AppendSnapshotIDs appends the ids in a file that WriteSnapshot wrote.
func AppendSnapshotIDs(ids []string, file []byte) ([]string, error) {
	type idRow struct {
		ID string `parquet:"id"`
	}
	rows, err := parquet.Read[idRow](bytes.NewReader(file), int64(len(file)))
	for _, row := range rows {
		ids = append(ids, row.ID)
	}
	return ids, err
}
