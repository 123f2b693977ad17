package load

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// partsOf returns a file's name, or those of the parts in a folder such as Spark and Dask write.
func (in Input) partsOf(name string) (parts []string, err error) {
	if info, err := os.Stat(name); name == "-" || err != nil || !info.IsDir() {
		return []string{name}, nil //nolint:nilerr // opening the file reports it
	}
	partitioned := false
	err = filepath.WalkDir(name, func(path string, entry os.DirEntry, err error) error {
		if err != nil || path == name {
			return err
		}
		base := entry.Name()
		switch {
		case entry.IsDir() && strings.Contains(base, "="):
			partitioned = true
		case entry.IsDir():
			return filepath.SkipDir
		case base[0] == '_' || base[0] == '.':
		case strings.HasPrefix(base, "part-") || strings.HasSuffix(base, ".parquet"):
			parts = append(parts, path)
		}
		return nil
	})
	if err == nil && parts == nil {
		err = fmt.Errorf("%s is a folder without Parquet files or parts; name its files", name)
	}
	if partitioned {
		in.Tell(fmt.Sprintf("%s: notice: left out the columns that only the names of its folders hold", name))
	}
	return parts, err
}
