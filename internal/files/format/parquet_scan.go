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

// parquetRow reads some leaves row by row, and holds their values in the current one. Unlike the
// library's reader, it decodes no others.
type parquetRow struct {
	line    int
	cursors []*parquetCursor // by the leaf's index; nil for a leaf that is not read
}

// of returns a leaf's values: at least one, which may be null, and at most api.MaxVector+1.
func (r *parquetRow) of(leaf *parquetLeaf) []parquet.Value { return r.cursors[leaf.Index()].row }

func (p *parquetTable) scan(leaves []*parquetLeaf) *parquetRow {
	r := &parquetRow{cursors: make([]*parquetCursor, len(p.file.Metadata().Schema))}
	for _, leaf := range leaves {
		r.cursors[leaf.Index()] = &parquetCursor{table: p, leaf: leaf}
	}
	return r
}

// next moves to the next row, which the file must have announced.
func (r *parquetRow) next() error {
	r.line++
	for _, c := range r.cursors {
		if c == nil {
			continue
		}
		if err := c.readRow(); errors.Is(err, io.EOF) {
			return fmt.Errorf("the Parquet file is damaged: %q ends after %d rows", c.leaf.Path()[0], r.line-1)
		} else if err != nil {
			return fmt.Errorf("reading the Parquet column %q: %w", c.leaf.Path()[0], err)
		}
	}
	return nil
}

// all reports whether a condition holds for some leaves of the first rows. It stops at a fault, which
// reading those leaves in earnest then meets again.
func (p *parquetTable) all(leaves []*parquetLeaf, rows int, holds func(*parquetRow) bool) bool {
	for r := p.scan(leaves); r.line < min(rows, p.rows) && r.next() == nil; {
		if !holds(r) {
			return false
		}
	}
	return true
}

// parquetCursor reads one leaf through all row groups. It leaves the pages to the garbage
// collector, since a row's values may point into several.
type parquetCursor struct {
	table   *parquetTable
	leaf    *parquetLeaf
	group   int // the next one to open
	pages   parquet.Pages
	page    parquet.ValueReader
	buffer  [64]parquet.Value
	pending []parquet.Value // the part of the buffer that no row has taken
	row     []parquet.Value
}

func (c *parquetCursor) readRow() error {
	c.row = c.row[:0]
	for {
		err := c.fill()
		if errors.Is(err, io.EOF) && len(c.row) > 0 {
			return nil
		}
		if err != nil {
			return err
		}
		for k, v := range c.pending {
			if len(c.row) > 0 && v.RepetitionLevel() == 0 {
				c.pending = c.pending[k:]
				return nil
			}
			if len(c.row) <= api.MaxVector {
				c.row = append(c.row, v)
			}
		}
		c.pending = nil
	}
}

// fill sees to it that a value is pending, or returns io.EOF at the end of the leaf.
func (c *parquetCursor) fill() (err error) {
	for len(c.pending) == 0 && err == nil {
		switch {
		case c.page != nil:
			var n int
			n, err = c.page.ReadValues(c.buffer[:])
			if c.pending = c.buffer[:n]; errors.Is(err, io.EOF) || n == 0 && err == nil {
				c.page, err = nil, nil
			}
		case c.pages != nil:
			var page parquet.Page
			if page, err = c.pages.ReadPage(); err == nil {
				c.page = page.Values()
			} else if errors.Is(err, io.EOF) {
				c.pages, err = nil, c.pages.Close()
			}
		case c.group < len(c.table.file.RowGroups()):
			err = c.openChunk()
			c.group++
		default:
			err = io.EOF
		}
	}
	return err
}

// openChunk opens the leaf's pages in the current row group, unless that has no rows.
func (c *parquetCursor) openChunk() error {
	group := c.table.file.RowGroups()[c.group]
	if group.NumRows() == 0 {
		return nil
	}
	stated := &c.table.file.Metadata().RowGroups[c.group].Columns[c.leaf.Index()].MetaData
	if stated.Codec == meta.LZO || stated.Codec == meta.Lz4 {
		return fmt.Errorf("its codec, %s as Hadoop writes it, is not read; %s", stated.Codec,
			inPython("import pyarrow.parquet as p; p.write_table(p.read_table('FILE'), 'out.parquet')"))
	}
	start := stated.DataPageOffset
	if stated.DictionaryPageOffset != 0 {
		start = stated.DictionaryPageOffset
	}
	if size := int64(len(c.table.data)); start < 0 || stated.TotalCompressedSize < 0 || stated.TotalCompressedSize > size-start {
		return errors.New("the file is damaged: the column lies outside it")
	}
	pages, err := soundPages(c.table.data[start:][:stated.TotalCompressedSize], stated.Codec, c.table.MaxBytes)
	if err != nil {
		return err
	}
	// The library takes the length of the pages from the metadata, as it opens them.
	stored := stated.TotalCompressedSize
	stated.TotalCompressedSize = int64(len(pages))
	c.pages = group.ColumnChunks()[c.leaf.Index()].(*parquet.FileColumnChunk).PagesFrom(movedBytes{start: start, data: pages})
	stated.TotalCompressedSize = stored
	return nil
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

// movedBytes is data that is read as if it stood at start in a file.
type movedBytes struct {
	start int64
	data  []byte
}

func (m movedBytes) ReadAt(into []byte, offset int64) (int, error) {
	return bytes.NewReader(m.data).ReadAt(into, offset-m.start)
}
