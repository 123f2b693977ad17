package format

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// foreign is a format that is not read, with the way to one that is. FILE stands for the file's name.
type foreign struct {
	what   string
	remedy string
}

func (f foreign) refuse() error {
	return fmt.Errorf("the file is %s, which embedd does not read; %s", f.what, f.remedy)
}

func inPython(code string) string { return `convert it: python -c "` + code + `"` }

var (
	foreignExcel   = foreign{"an Excel workbook", inPython("import pandas; pandas.read_excel('FILE').to_csv('out.csv', index=False)")}
	foreignODS     = foreign{"an OpenDocument spreadsheet", foreignExcel.remedy}
	foreignHDF5    = foreign{"HDF5", inPython("import h5py, numpy; numpy.save('out.npy', h5py.File('FILE')['DATASET'][:])") + " (h5ls -r FILE lists the datasets)"}
	foreignAnnData = foreign{"AnnData in HDF5", inPython("import anndata; anndata.read_h5ad('FILE').to_df().to_parquet('out.parquet')") + " (with many genes, save .obsm['X_pca'] instead)"}
	foreignLoom    = foreign{"Loom in HDF5", inPython("import h5py, numpy; numpy.save('out.npy', h5py.File('FILE')['matrix'][:].T)")}
	foreignMATLAB7 = foreign{"MATLAB 7.3 in HDF5", inPython("import h5py, numpy; numpy.save('out.npy', h5py.File('FILE')['VARIABLE'][:].T)")}
	foreignMATLAB5 = foreign{"a MATLAB file", inPython("import scipy.io, numpy; numpy.save('out.npy', scipy.io.loadmat('FILE')['VARIABLE'])") + " (for a sparse matrix, scipy.sparse.save_npz)"}
	foreignPickle  = foreign{"a Python pickle", "if you trust it, " + inPython("import pandas; pandas.DataFrame(pandas.read_pickle('FILE')).to_parquet('out.parquet')")}
	foreignTorch   = foreign{"a PyTorch file", inPython("import torch, numpy; numpy.save('out.npy', torch.load('FILE', map_location='cpu').detach().float().numpy())")}
	foreignTensors = foreign{"safetensors", inPython("import safetensors.numpy, numpy; numpy.savez('out.npz', **safetensors.numpy.load_file('FILE'))")}
	foreignFeather = foreign{"Feather (Arrow IPC)", inPython("import pandas; pandas.read_feather('FILE').to_parquet('out.parquet')")}
	foreignArrow   = foreign{"an Arrow IPC stream", inPython("import pyarrow as a, pyarrow.parquet as p; p.write_table(a.ipc.open_stream('FILE').read_all(), 'out.parquet')")}
	foreignRDS     = foreign{"an R object (.rds)", `convert it: Rscript -e "write.csv(as.matrix(readRDS('FILE')), 'out.csv')"`}
	foreignRData   = foreign{"an R workspace", `convert it: Rscript -e "write.csv(as.matrix(get(load('FILE')[1])), 'out.csv')"`}
	foreignVecs    = foreign{"an .fvecs file", inPython("import numpy as n; a = n.fromfile('FILE', 'i4'); n.save('out.npy', a.reshape(-1, a[0] + 1)[:, 1:].view('f4'))")}
	foreignZIP     = foreign{"a ZIP archive", "unpack it: unzip FILE"}
)

// foreignMagics tell formats by the bytes at an offset. The first that matches holds.
var foreignMagics = []struct {
	offset int
	magic  string
	foreign
}{
	{0, "MATLAB 7.3 MAT-file", foreignMATLAB7},
	{0, "MATLAB 5.0 MAT-file", foreignMATLAB5},
	{0, hdf5Magic, foreignHDF5},
	{512, hdf5Magic, foreignHDF5},
	{0, "\xd0\xcf\x11\xe0", foreignExcel},
	{0, "\x80\x02\x8a\x0a\x6c\xfc\x9c\x46", foreignTorch},
	{4, "\x00\x00\x00\x00{\"", foreignTensors},
	{0, "\x80\x02", foreignPickle},
	{0, "\x80\x03", foreignPickle},
	{0, "\x80\x04", foreignPickle},
	{0, "\x80\x05", foreignPickle},
	{0, "ARROW1\x00", foreignFeather},
	{0, "FEA1\x00", foreignFeather},
	{0, "\xff\xff\xff\xff", foreignArrow},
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
	switch {
	case namedPickle && len(head) > 0 && strings.IndexByte("(c]}", head[0]) >= 0: // the oldest protocols, of which one is text
		return foreignPickle.refuse()
	case !hasControls(head):
		return nil
	case extension == ".fvecs": // it has no magic
		return foreignVecs.refuse()
	}
	for _, m := range foreignMagics {
		switch {
		case !bytes.HasPrefix(head[min(m.offset, len(head)):], []byte(m.magic)):
		case m.magic == hdf5Magic && extension == ".h5ad":
			return foreignAnnData.refuse()
		case m.magic == hdf5Magic && extension == ".loom":
			return foreignLoom.refuse()
		case extension == ".rds": // in any of its compressions
			return foreignRDS.refuse()
		case extension == ".rda" || extension == ".rdata":
			return foreignRData.refuse()
		default:
			return m.refuse()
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
		return foreignExcel.refuse()
	case holds("mimetype") && holds("content.xml"):
		return foreignODS.refuse()
	case holds("/data.pkl") && holds("/version"):
		return foreignTorch.refuse()
	}
	return foreignZIP.refuse()
}
