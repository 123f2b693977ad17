package load

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFoldersGiveTheirPartsOrAreRefused(t *testing.T) {
	for _, c := range []struct{ files, named, want string }{
		{files: "part-0.parquet part-1.parquet _SUCCESS .part-0.parquet.crc", want: "part-0.parquet part-1.parquet."},
		{files: "day=1/a.parquet day=2/kind=x/b.parquet", want: "day=1/a.parquet day=2/kind=x/b.parquet."},
		{files: "a.parquet README.md docs/x.txt .git/b.parquet", want: "no part: .git, README.md, docs/ a.parquet."},
		{files: "a.parquet old/b.parquet", want: "the subfolder old"},
		{files: "a.parquet _temporary/0/part-1.parquet", want: "the subfolder 0"},
		{files: "day=1/part-0.csv", want: "would lack the column"},
		{files: "a.parquet _delta_log/0.json", want: "Delta Lake table (it has _delta_log)"},
		{files: "day=1/a.parquet _delta_log/0.json", named: "day=1", want: "Delta Lake"},
		{files: "data/a.parquet metadata/v1.metadata.json", want: "Iceberg"},
		{files: "data/a.parquet metadata/v1.metadata.json", named: "data", want: "Iceberg"},
		{files: "a.parquet .hoodie/hoodie.properties", want: "Hudi"},
	} {
		folder := t.TempDir()
		for name := range strings.FieldsSeq(c.files) {
			path := filepath.Join(folder, name)
			if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(path, nil, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		var got string
		parts, err := Input{Tell: func(text string) { got += text + " " }}.partsOf(filepath.Join(folder, c.named))
		if got += strings.Join(parts, " ") + "."; err != nil {
			got = err.Error()
		}
		if got = strings.ReplaceAll(filepath.ToSlash(got), filepath.ToSlash(folder)+"/", ""); !strings.Contains(got, c.want) {
			t.Errorf("%s gives %q, want %q", c.files, got, c.want)
		}
	}
}
