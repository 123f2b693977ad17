package load

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// loggedTables are the formats whose folders keep removed and unfinished parts beside the valid ones, by what marks them.
var loggedTables = []struct{ mark, name string }{
	{"_delta_log", "a Delta Lake table"},
	{"metadata/*.metadata.json*", "an Iceberg table"},
	{".hoodie", "a Hudi table"},
	{"snapshot/snapshot-*", "a Paimon table"},
	{"ducklake-*.parquet", "a DuckLake table"},
	{"_spark_metadata", "the output of a Spark stream"},
}

// partsOf returns a file's name, or those of the parts in a folder such as Spark and Dask write.
func (in Input) partsOf(name string) (parts []string, err error) {
	if info, err := os.Stat(name); name == "-" || err != nil || !info.IsDir() {
		return []string{name}, nil //nolint:nilerr // opening the file reports it
	}
	// The folder may be a partition of a table, or the one in which Iceberg keeps its data.
	for folder, _ := filepath.Abs(name); isPartition(folder) || filepath.Base(folder) == "data"; {
		folder = filepath.Dir(folder)
		if err := refuseLogged(folder); err != nil {
			return nil, err
		}
	}
	parts, others, err := listParts(name)
	if err == nil && parts == nil {
		err = fmt.Errorf("%s is a folder without Parquet files or parts; name its files", name)
	}
	if err == nil && len(others) > 0 {
		in.Tell(fmt.Sprintf("%s: notice: left out what is no part: %.300s", name, strings.Join(others, ", ")))
	}
	return parts, err
}

func isPartition(folder string) bool { return strings.Contains(filepath.Base(folder), "=") }

func refuseLogged(folder string) error {
	for _, table := range loggedTables {
		if found, _ := fs.Glob(os.DirFS(folder), table.mark); found != nil {
			return fmt.Errorf("%s is %s (it has %s), whose folder keeps parts that were removed; export the table's current rows as Parquet", folder, table.name, found[0])
		}
	}
	return nil
}

// listParts returns the parts in a folder and its partitions, and all else but the files that writers leave, such as _SUCCESS.
func listParts(folder string) (parts, others []string, err error) {
	entries, err := os.ReadDir(folder)
	if err = cmp.Or(err, refuseLogged(folder)); err != nil {
		return nil, nil, err
	}
	for _, entry := range entries {
		name := entry.Name()
		path := filepath.Join(folder, name)
		info, err := os.Stat(path) // of where a link leads
		isFolder, isParquet := err == nil && info.IsDir(), strings.Contains(name, ".parq")
		switch {
		case isFolder && name[0] != '.':
			inner, rest, err := listParts(path)
			if err != nil {
				return nil, nil, err
			}
			if inner == nil {
				rest = []string{path + "/"}
			} else if !isPartition(path) {
				return nil, nil, fmt.Errorf("%s has parts in the subfolder %s, which is no partition such as day=1; name the folders or files to read", folder, name)
			}
			parts, others = append(parts, inner...), append(others, rest...)
		case !isFolder && (name[0] == '_' || name[0] == '.'):
		case isFolder || !isParquet && !strings.HasPrefix(name, "part-"):
			others = append(others, path)
		case !isParquet && isPartition(folder) && filepath.Ext(name) != "":
			return nil, nil, fmt.Errorf("%s is no Parquet file, so it would lack the column that its folder's name holds; name the files to read them without it", path)
		default:
			parts = append(parts, path)
		}
	}
	return parts, others, nil
}
