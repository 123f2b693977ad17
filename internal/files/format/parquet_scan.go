package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	meta "github.com/parquet-go/parquet-go/format"

	"github.com/embedd/embedd/api"
)

// parquetCursor is how far a leaf has been read. Unlike the library's reader of rows, it bounds a row's length.
// It leaves the pages to the garbage collector, since a row's values may point into several.
type parquetCursor struct {
	rows    int // those read, of which row is the last
	row     []parquet.Value
	group   int // the next one to open
	pages   parquet.Pages
	page    parquet.ValueReader
	buffer  [64]parquet.Value
	pending []parquet.Value // the part of the buffer that no row has taken
}

// values returns those of the i-th row: at least one, which may be null, and at most api.MaxVector+1.
// Going back to an earlier row reads the leaf again. After the table's fault, all rows are null.
func (l *parquetLeaf) values(i int) []parquet.Value {
	if i < l.rows-1 {
		l.parquetCursor = parquetCursor{}
	}
	for ; l.rows <= i && l.table.fault == nil; l.rows++ {
		if err := l.readRow(); errors.Is(err, io.EOF) {
			l.table.fault = fmt.Errorf("the Parquet file is damaged: %q ends after %d rows", l.path[0], l.rows)
		} else if err != nil {
			l.table.fault = fmt.Errorf("reading the Parquet column %q: %w", l.path[0], err)
		}
	}
	if l.table.fault != nil {
		return []parquet.Value{{}}
	}
	return l.row
}

func (l *parquetLeaf) readRow() (err error) {
	for l.row = l.row[:0]; err == nil; err = l.fill() {
		for k, v := range l.pending {
			if len(l.row) > 0 && v.RepetitionLevel() == 0 {
				l.pending = l.pending[k:]
				return nil
			}
			if len(l.row) <= api.MaxVector {
				l.row = append(l.row, v)
			}
		}
		l.pending = nil
	}
	if errors.Is(err, io.EOF) && len(l.row) > 0 {
		return nil
	}
	return err
}

// fill takes one step towards more pending values, or returns io.EOF at the end of the leaf.
func (l *parquetLeaf) fill() (err error) {
	switch {
	case l.page != nil:
		var n int
		n, err = l.page.ReadValues(l.buffer[:])
		if l.pending = l.buffer[:n]; errors.Is(err, io.EOF) || n == 0 && err == nil {
			l.page, err = nil, nil
		}
	case l.pages != nil:
		var page parquet.Page
		if page, err = l.pages.ReadPage(); err == nil {
			l.page = page.Values()
		} else if errors.Is(err, io.EOF) {
			l.pages, err = nil, l.pages.Close()
		}
	case l.group < len(l.table.file.RowGroups()):
		err = l.openChunk()
		l.group++
	default:
		err = io.EOF
	}
	return err
}

// openChunk opens the leaf's pages in the current row group, unless that has no rows.
func (l *parquetLeaf) openChunk() error {
	p := l.table
	group := p.file.RowGroups()[l.group]
	stated := &p.file.Metadata().RowGroups[l.group].Columns[l.index].MetaData
	start, size := cmp.Or(stated.DictionaryPageOffset, stated.DataPageOffset), stated.TotalCompressedSize
	switch {
	case group.NumRows() == 0:
		return nil
	case stated.Codec == meta.LZO || stated.Codec == meta.Lz4:
		return fmt.Errorf("its codec, %s as Hadoop writes it, is not read; %s", stated.Codec,
			inPython("import pyarrow.parquet as p; p.write_table(p.read_table('FILE'), 'out.parquet')"))
	case start < 0 || size < 0 || size > int64(len(p.data))-start:
		return errors.New("the file is damaged: the column lies outside it")
	}
	pages, err := soundPages(p.data[start:][:size], stated.Codec, p.MaxBytes)
	// The library takes the place of the pages from the metadata, as it opens them.
	stored := *stated
	stated.DictionaryPageOffset, stated.DataPageOffset, stated.TotalCompressedSize = 0, 0, int64(len(pages))
	l.pages = group.ColumnChunks()[l.index].(*parquet.FileColumnChunk).PagesFrom(bytes.NewReader(pages))
	*stated = stored
	return err
}

// soundPages returns the pages of a chunk as the library can read them: without the empty ones, and
// with those that hold only nulls, and so no bytes to decompress, marked as not compressed.
// It refuses a page whose stated sizes, by which the library allocates, are beyond the limit.
func soundPages(chunk []byte, codec meta.CompressionCodec, maxBytes int64) ([]byte, error) {
	var kept [][]byte
	changed := false
	for rest := chunk; len(rest) > 0; {
		var header meta.PageHeader
		in := new(thrift.CompactProtocol).NewReaderFromBytes(rest)
		err := thrift.NewDecoder(in).Decode(&header)
		end := in.BytesRead() + int(header.CompressedPageSize)
		if err != nil || header.CompressedPageSize < 0 || end > len(rest) {
			return nil, errors.New("the file is damaged: a page's header cannot be read")
		}
		values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues, header.DictionaryPageHeader.V.NumValues)
		v2 := &header.DataPageHeaderV2.V
		packed := rest[in.BytesRead():end][v2.RepetitionLevelsByteLength+v2.DefinitionLevelsByteLength:]
		size := max(int64(header.UncompressedPageSize), 4*int64(values))
		if !v2.IsCompressed.Valid || v2.IsCompressed.V {
			size = max(size, statedSize(packed, codec))
		}
		// Zstandard packs by at most 2¹⁵, and writers put at most some millions of equal values in a page.
		switch limit := cmp.Or(maxBytes, min(1<<30, 32<<20+int64(header.CompressedPageSize)<<15)); {
		case size > limit:
			return nil, unpacksTooFar(limit)
		case values == 0 && header.Type != meta.DictionaryPage:
			changed = true
		case header.Type == meta.DataPageV2 && len(packed) == 0:
			v2.IsCompressed.V, v2.IsCompressed.Valid = false, true
			mended, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
			if err != nil {
				return nil, err
			}
			kept = append(kept, mended, rest[in.BytesRead():end])
			changed = true
		default:
			kept = append(kept, rest[:end])
		}
		rest = rest[end:]
	}
	if changed {
		return bytes.Join(kept, nil), nil
	}
	return chunk, nil
}

// statedSize returns what compressed bytes say that they unpack to, or 0.
func statedSize(packed []byte, codec meta.CompressionCodec) int64 {
	var frame zstd.Header
	if size, err := snappy.DecodedLen(packed); codec == meta.Snappy && err == nil {
		return int64(size)
	} else if codec == meta.Zstd && frame.Decode(packed) == nil {
		return int64(min(frame.FrameContentSize, math.MaxInt64))
	}
	return 0
}
