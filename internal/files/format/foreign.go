package format

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// foreign is the error for a format that is not read, with the way to one that is. FILE stands for the file's name.
type foreign struct{ what, remedy string }

func (f foreign) Error() string {
	return fmt.Sprintf("the file is %s, which embedd does not read; %s", f.what, f.remedy)
}

func inPython(code string) string { return `convert it: python -c "` + code + `"` }

func toNPY(module, array string) string {
	return inPython("import " + module + ", numpy; numpy.save('out.npy', " + array + ")")
}

var (
	foreignExcel   = foreign{"an Excel workbook", inPython("import pandas; pandas.read_excel('FILE').to_csv('out.csv', index=False)")}
	foreignHDF5    = foreign{"HDF5", toNPY("h5py", "h5py.File('FILE')['DATASET'][:]") + " (h5ls -r FILE lists the datasets)"}
	foreignPickle  = foreign{"a Python pickle", "if you trust it, " + inPython("import pandas; pandas.DataFrame(pandas.read_pickle('FILE')).to_parquet('out.parquet')")}
	foreignTorch   = foreign{"a PyTorch file", toNPY("torch", "torch.load('FILE', map_location='cpu').detach().float().numpy()")}
	foreignFeather = foreign{"Feather (Arrow IPC)", inPython("import pandas; pandas.read_feather('FILE').to_parquet('out.parquet')")}
	foreignRDS     = foreign{"an R object (.rds)", `convert it: Rscript -e "write.csv(as.matrix(readRDS('FILE')), 'out.csv')"`}
	foreignRData   = foreign{"an R workspace", `convert it: Rscript -e "write.csv(as.matrix(get(load('FILE')[1])), 'out.csv')"`}
)

// foreignExtensions tell the binary formats that have no magic of their own.
var foreignExtensions = map[string]foreign{
	".h5ad":  {"AnnData in HDF5", inPython("import anndata; anndata.read_h5ad('FILE').to_df().to_parquet('out.parquet')") + " (with many genes, save .obsm['X_pca'] instead)"},
	".loom":  {"Loom in HDF5", toNPY("h5py", "h5py.File('FILE')['matrix'][:].T")},
	".fvecs": {"an .fvecs file", inPython("import numpy as n; a = n.fromfile('FILE', 'i4'); n.save('out.npy', a.reshape(-1, a[0] + 1)[:, 1:].view('f4'))")},
	".rds":   foreignRDS, ".rda": foreignRData, ".rdata": foreignRData,
}

// foreignMagics tell formats by the bytes at an offset. The first that matches holds.
var foreignMagics = []struct {
	offset int
	magic  string
	foreign
}{
	{0, "MATLAB 7.3 MAT-file", foreign{"MATLAB 7.3 in HDF5", toNPY("h5py", "h5py.File('FILE')['VARIABLE'][:].T")}},
	{0, "MATLAB 5.0 MAT-file", foreign{"a MATLAB file", toNPY("scipy.io", "scipy.io.loadmat('FILE')['VARIABLE']") + " (for a sparse matrix, scipy.sparse.save_npz)"}},
	{0, hdf5Magic, foreignHDF5},
	{512, hdf5Magic, foreignHDF5},
	{0, "\xd0\xcf\x11\xe0", foreignExcel},
	{0, "\x80\x02\x8a\x0a\x6c\xfc\x9c\x46", foreignTorch},
	{4, "\x00\x00\x00\x00{\"", foreign{"safetensors", inPython("import safetensors.numpy, numpy; numpy.savez('out.npz', **safetensors.numpy.load_file('FILE'))")}},
	{0, "\x80\x02", foreignPickle},
	{0, "\x80\x03", foreignPickle},
	{0, "\x80\x04", foreignPickle},
	{0, "\x80\x05", foreignPickle},
	{0, "ARROW1\x00", foreignFeather},
	{0, "FEA1\x00", foreignFeather},
	{0, "\xff\xff\xff\xff", foreign{"an Arrow IPC stream", inPython("import pyarrow as a, pyarrow.parquet as p; p.write_table(a.ipc.open_stream('FILE').read_all(), 'out.parquet')")}},
	{0, "X\n\x00\x00\x00", foreignRDS},
	{0, "RDX2\n", foreignRData},
	{0, "RDX3\n", foreignRData},
	{0, "PARE", foreign{"encrypted Parquet", "write it again without encryption"}},
	{0, "SQLite format 3\x00", foreign{"an SQLite database", `export a table: sqlite3 -header -csv FILE "select * from TABLE" > out.csv`}},
	{8, "DUCK", foreign{"a DuckDB database", `export a table: duckdb FILE "copy TABLE to 'out.parquet'"`}},
	{0, "\xba\x16\x4f\x2f", foreign{"a fastText model", "use the .vec file that comes with it"}},
	{257, "ustar", foreign{"a tar archive", "unpack it: tar -xf FILE"}},
	{0, "7z\xbc\xaf\x27\x1c", foreign{"a 7-Zip archive", "unpack it: 7z x FILE"}},
	{0, "\x28\xb5\x2f\xfd", foreign{"compressed with zstd", "unpack it: zstd -dk FILE"}},
	{0, "\xfd7zXZ", foreign{"compressed with xz", "unpack it: xz -dk FILE"}},
	{0, "\x04\x22\x4d\x18", foreign{"compressed with LZ4", "unpack it: lz4 -d FILE out"}},
	{0, "BZh", foreign{"compressed with bzip2", "unpack it: bzip2 -dk FILE"}},
}

const hdf5Magic = "\x89HDF\r\n\x1a\n"

// refuseForeign returns the error for a file of a known format, or else nil.
func refuseForeign(head []byte, extension string) error {
	namedPickle := extension == ".pkl" || extension == ".pickle"
	switch byName, known := foreignExtensions[extension]; {
	case namedPickle && len(head) > 0 && strings.IndexByte("(c]}", head[0]) >= 0: // the oldest protocols, of which one is text
		return foreignPickle
	case !hasControls(head):
		return nil
	case known:
		return byName
	}
	for _, m := range foreignMagics {
		if bytes.HasPrefix(head[min(m.offset, len(head)):], []byte(m.magic)) {
			return m.foreign
		}
	}
	return nil
}

// refuseZIP returns the error for an archive that holds no NumPy arrays.
func refuseZIP(files []*zip.File) error {
	holds := func(suffix string) bool {
		return slices.ContainsFunc(files, func(f *zip.File) bool { return strings.HasSuffix(f.Name, suffix) })
	}
	switch {
	case holds("xl/workbook.xml"), holds("xl/workbook.bin"):
		return foreignExcel
	case holds("mimetype") && holds("content.xml"):
		return foreign{"an OpenDocument spreadsheet", foreignExcel.remedy}
	case holds("/data.pkl") && holds("/version"):
		return foreignTorch
	}
	return foreign{"a ZIP archive", "unpack it: unzip FILE"}
}
