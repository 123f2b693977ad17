package format

import "fmt"

// readBinary reads or refuses a file of a binary format. It reports false, and takes nothing from
// the input, for any other file.
func (r *reader) readBinary() (binary bool, err error) {
	magic, _ := r.in.Peek(4)
	switch format := r.Options.Format; {
	case format == "parquet" || format == "" && string(magic) == "PAR1":
		return true, r.readParquet()
	case format == "npy" || format == "" && string(magic) == "\x93NUM":
		return true, r.readNPY()
	case format == "idx" || format == "" && isIDX(magic):
		return true, r.readIDX()
	}
	for start, kind := range map[string]string{
		"PK\x03\x04": "a ZIP archive or an Excel workbook", "\xd0\xcf\x11\xe0": "an Excel workbook",
		"\x28\xb5\x2f\xfd": "compressed with zstd", "\xfd7zX": "compressed with xz", "BZh9": "compressed with bzip2",
	} {
		if string(magic) == start {
			return true, fmt.Errorf("the file is %s; unpack it, or save it as CSV", kind)
		}
	}
	return false, nil
}
