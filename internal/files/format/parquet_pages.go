package format

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	meta "github.com/parquet-go/parquet-go/format"

	"github.com/embedd/embedd/internal/num/par"
)

// pageRun is some pages of a chunk, which one task decodes.
type pageRun struct {
	stored [][]byte // with the dictionary first, if they need it
	size   int64    // unpacked, without that
	// pages reads from joined, which the task fills.
	pages  parquet.Pages
	joined *bytes.Reader
}

// decoded is what a task has made of a run's pages, and why it went no further.
type decoded[T any] struct {
	pages []T
	err   error
}

// decodePages yields what convert makes of each page of a leaf, and then an error. That is io.EOF at the leaf's end.
// It leaves the pages to the garbage collector.
func decodePages[T any](l *parquetLeaf, convert func(parquet.Page) T) iter.Seq2[T, error] {
	const manyColumns = 8 // each of which would hold pages for all threads
	ctx := context.Background()
	if l.elementLevel == 0 && len(l.table.types) > manyColumns {
		ctx = par.Serial(ctx)
	}
	return func(yield func(T, error) bool) {
		var none T
		var end error
		for run := range par.Stream(ctx, l.runs(&end), func(run pageRun) (d decoded[T]) {
			defer run.pages.Close()
			if len(run.stored) > 1 {
				run.stored[0] = bytes.Join(run.stored, nil)
			}
			run.joined.Reset(run.stored[0])
			for {
				var page parquet.Page
				if page, d.err = run.pages.ReadPage(); d.err != nil {
					return d
				}
				d.pages = append(d.pages, convert(page))
			}
		}) {
			for _, page := range run.pages {
				if !yield(page, nil) {
					return
				}
			}
			if !errors.Is(run.err, io.EOF) {
				end = run.err
				break
			}
		}
		yield(none, cmp.Or(end, io.EOF))
	}
}

// runs gives those of all row groups, up to one with a fault.
func (l *parquetLeaf) runs(fault *error) iter.Seq[pageRun] {
	return func(yield func(pageRun) bool) {
		for k, group := range l.table.file.RowGroups() {
			if group.NumRows() == 0 {
				continue
			}
			stated := &l.table.file.Metadata().RowGroups[k].Columns[l.index].MetaData
			pages, err := l.table.pagesOf(stated)
			if err != nil {
				*fault = err
				return
			}
			for _, run := range cutRuns(pages) {
				// The library takes the place of the pages from the metadata, as it opens them.
				stored := *stated
				stated.DictionaryPageOffset, stated.DataPageOffset, stated.TotalCompressedSize = 0, 0, math.MaxInt64
				run.joined = new(bytes.Reader)
				run.pages = group.ColumnChunks()[l.index].(*parquet.FileColumnChunk).PagesFrom(run.joined)
				if *stated = stored; !yield(run) {
					return
				}
			}
		}
	}
}

// cutRuns makes each run at least as large as the dictionary, which it decodes anew.
func cutRuns(pages []storedPage) (runs []pageRun) {
	var dictionary storedPage
	hasDictionary := false // the last run
	for _, page := range pages {
		if page.isDictionary {
			dictionary = page
			continue
		}
		if len(runs) == 0 || runs[len(runs)-1].size >= max(int64(2*blockSize), dictionary.size) {
			runs, hasDictionary = append(runs, pageRun{}), false
		}
		run := &runs[len(runs)-1]
		if page.needsDictionary && !hasDictionary {
			run.stored, hasDictionary = slices.Insert(run.stored, 0, dictionary.data), true
		}
		run.stored, run.size = append(run.stored, page.data), run.size+page.size
	}
	return runs
}

// storedPage is one with its header.
type storedPage struct {
	data                          []byte
	size                          int64 // unpacked
	isDictionary, needsDictionary bool
}

func (p *parquetTable) pagesOf(stated *meta.ColumnMetaData) ([]storedPage, error) {
	start, size := cmp.Or(stated.DictionaryPageOffset, stated.DataPageOffset), stated.TotalCompressedSize
	switch {
	case stated.Codec == meta.LZO || stated.Codec == meta.Lz4:
		return nil, fmt.Errorf("its codec, %s as Hadoop writes it, is not read; %s", stated.Codec,
			inPython("import pyarrow.parquet as p; p.write_table(p.read_table('FILE'), 'out.parquet')"))
	case start < 0 || size < 0 || size > int64(len(p.data))-start:
		return nil, errors.New("the file is damaged: the column lies outside it")
	}
	return soundPages(p.data[start:][:size], stated.Codec, p.MaxBytes)
}

// soundPages returns the pages of a chunk as the library can read them: without the empty ones, and
// with those that hold only nulls, and so no bytes to decompress, marked as not compressed.
// It refuses a page whose stated sizes, by which the library allocates, are beyond the limit.
func soundPages(chunk []byte, codec meta.CompressionCodec, maxBytes int64) (kept []storedPage, _ error) {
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
		encoding := max(header.DataPageHeader.V.Encoding, v2.Encoding) // it has one of them
		page := storedPage{data: rest[:end], size: size, isDictionary: header.Type == meta.DictionaryPage}
		page.needsDictionary = encoding == meta.RLEDictionary || encoding == meta.PlainDictionary //nolint:staticcheck // old files have it
		// Zstandard packs by at most 2¹⁵, and writers put at most some millions of equal values in a page.
		switch limit := cmp.Or(maxBytes, min(1<<30, 32<<20+int64(header.CompressedPageSize)<<15)); {
		case size > limit:
			return nil, unpacksTooFar(limit)
		case values == 0 && !page.isDictionary:
		case header.Type == meta.DataPageV2 && len(packed) == 0:
			v2.IsCompressed.V, v2.IsCompressed.Valid = false, true
			mended, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
			if err != nil {
				return nil, err
			}
			page.data = slices.Concat(mended, rest[in.BytesRead():end])
			fallthrough
		default:
			kept = append(kept, page)
		}
		rest = rest[end:]
	}
	return kept, nil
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
