package format

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
)

// binaryCase is a file with what it must give.
type binaryCase struct {
	file   string
	opt    Options
	want   string // as readVectors gives it
	fault  string // a part of the error, if there must be one
	notice string // a part of a notice
	rows   int    // taken and skipped, or 0 for any number
}

func checkReadings(t *testing.T, cases []binaryCase) {
	t.Helper()
	for k, c := range cases {
		report, err := Read(strings.NewReader(c.file), "file", c.opt, &collected{})
		if c.fault != "" {
			if err == nil || !strings.Contains(err.Error(), c.fault) {
				t.Errorf("case %d gives the error %v, want %q", k, err, c.fault)
			}
			continue
		}
		if got := readVectors(c.file, c.opt); got != c.want {
			t.Errorf("case %d gives %q, want %q", k, got, c.want)
		}
		if !strings.Contains(strings.Join(report.Notices, "\n"), c.notice) {
			t.Errorf("case %d has the notices %q, want %q", k, report.Notices, c.notice)
		}
		rows := report.Taken
		for _, count := range report.Skipped {
			rows += count
		}
		if c.rows > 0 && rows != c.rows {
			t.Errorf("case %d accounts for %d rows of %d: %v", k, rows, c.rows, report)
		}
	}
}

func littleEndian(values any) string {
	data, err := binary.Append(nil, binary.LittleEndian, values)
	if err != nil {
		panic(err)
	}
	return string(data)
}

// zipped returns an archive of names and contents in turn.
func zipped(method uint16, members ...string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for k := 0; k < len(members); k += 2 {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: members[k], Method: method})
		fmt.Fprint(w, members[k+1])
	}
	archive.Close()
	return file.String()
}

func TestForeignFormatsAreRefusedWithARemedy(t *testing.T) {
	const zeros = "\x00\x00\x00\x00"
	for _, c := range []struct{ name, file, want string }{
		{"a.h5", hdf5Magic + zeros, "h5py"},
		{"a.h5ad", hdf5Magic + zeros, "read_h5ad"},
		{"a.loom", hdf5Magic + zeros, "['matrix']"},
		{"a.mat", "MATLAB 7.3 MAT-file" + zeros, "MATLAB 7.3"},
		{"a.mat", "MATLAB 5.0 MAT-file" + zeros, "loadmat"},
		{"a.xls", "\xd0\xcf\x11\xe0" + zeros, "read_excel"},
		{"a.csv", zipped(zip.Deflate, "xl/workbook.xml", ""), "read_excel"},
		{"a.ods", zipped(zip.Store, "mimetype", "", "content.xml", ""), "OpenDocument"},
		{"a.pt", zipped(zip.Store, "a/data.pkl", "", "a/version", "3"), "torch.load"},
		{"a.zip", zipped(zip.Store, "a.csv", "a,b"), "unzip"},
		{"a.zip", zipped(zip.Store), "unzip"},
		{"a.pkl", "\x80\x04\x95" + zeros, "read_pickle"},
		{"a.pkl", "(dp0\nS'a'\np1\n", "read_pickle"},
		{"a.safetensors", "\x80\x02\x00\x00" + zeros + `{"a"`, "safetensors"},
		{"a.feather", "ARROW1" + zeros, "read_feather"},
		{"a.db", "SQLite format 3" + zeros, "sqlite3"},
		{"a.rds", "X\n" + zeros, "readRDS"},
		{"a.rds", "\xfd7zXZ" + zeros, "readRDS"},
		{"a.tar", "a.csv" + strings.Repeat("\x00", 252) + "ustar", "tar -xf"},
		{"a.bz2", "BZh11AY&SY" + zeros, "bzip2 -d"},
		{"a.zst", "\x28\xb5\x2f\xfd" + zeros, "zstd -d"},
	} {
		if _, err := Read(strings.NewReader(c.file), c.name, Options{}, &collected{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gives %v, want %q", c.name, err, c.want)
		}
	}
}

func TestTextThatStartsLikeAMagicIsText(t *testing.T) {
	for _, id := range []string{"PAR1", "PARE", "BZh9", "ARROW1", "FEA1", "RDX2", "12345678DUCK"} {
		checkReadings(t, []binaryCase{{file: id + "\tF2\nF2\tF10\n", want: id + ">F2 F2>F10"}})
	}
}

func TestBinaryWord2vec(t *testing.T) {
	cat, dog := littleEndian([]float32{1, 2, 3, 4, 5, 6, 7, 8}), littleEndian([]float32{8, 7, 6, 5, 4, 3, 2, 1})
	const want = "cat[1 2 3 4 5 6 7 8] dog[8 7 6 5 4 3 2 1]"
	checkReadings(t, []binaryCase{
		{file: "2 8\ncat " + cat + "\ndog " + dog + "\n", want: want, rows: 2},
		{file: "2 8\ncat " + cat + "dog " + dog, want: want},
		{file: "3 8\ncat " + cat + "dog " + dog, fault: "cut short"},
		{file: "1 8\ncat " + cat + "dog " + dog, fault: "goes on"},
		{file: "2 8\n8 3\n3 2\n", want: "2>8 8>3 3>2"},
	})
}
