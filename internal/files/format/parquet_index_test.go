package format

import (
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func pandasIndex(levels string) parquet.WriterOption {
	return parquet.KeyValueMetadata("pandas", `{"index_columns": [`+levels+`]}`)
}

func TestPandasIndexIsTheID(t *testing.T) {
	type bare struct {
		V []float32 `parquet:"vector,list"`
	}
	type filtered struct {
		ID    string    `parquet:"id"`
		V     []float32 `parquet:"vector,list"`
		Index int64     `parquet:"__index_level_0__"`
	}
	type joined struct {
		P     float32 `parquet:"p"`
		Index int64   `parquet:"__index_level_0__"`
	}
	type levels struct {
		V    []float32 `parquet:"vector,list"`
		Book string    `parquet:"book"`
		Page int64     `parquet:"page"`
	}
	type grouped struct {
		Weight int64  `parquet:"weight"`
		Payer  string `parquet:"payer"`
		Payee  string `parquet:"payee"`
	}
	type flagged struct {
		ID   string    `parquet:"id"`
		V    []float32 `parquet:"vector,list"`
		Seen bool      `parquet:"seen"`
	}
	one, two := []float32{1}, []float32{2}
	span := func(text string) string {
		return parquetOf(t, []bare{{one}, {two}}, pandasIndex(`{"kind": "range", "name": null, `+text+`}`))
	}
	checkReadings(t, []binaryCase{
		{file: parquetFixture(t, "pandas"), opt: Options{Vectors: true}, want: "7[0.5 2.5] 3[1.5 3.5]"},
		{file: span(`"start": 0, "stop": 2, "step": 1`), opt: Options{FirstID: 5}, want: "5[1] 6[2]"},
		{file: span(`"start": 10, "stop": 14, "step": 2`), want: "10[1] 12[2]"},
		{file: span(`"start": 10, "stop": 99, "step": 2`), want: "0[1] 1[2]"},
		{file: parquetOf(t, []filtered{{"a", one, 4}, {"b", two, 9}}), want: "a[1] b[2]", notice: "left out the pandas index"},
		{file: parquetOf(t, []joined{{0.5, 0}, {1.5, 0}}), opt: Options{Vectors: true}, want: "0[0.5] 1[1.5]", notice: "left out the pandas index"},
		{file: parquetOf(t, []levels{{one, "x", 1}, {two, "x", 2}}, pandasIndex(`"book", "page"`)), want: "x/1[1] map[book:x page:1] x/2[2] map[book:x page:2]"},
		{file: parquetOf(t, []grouped{{3, "a", "b"}, {4, "b", "c"}}, pandasIndex(`"payer", "payee"`)), want: "a>b*3 b>c*4"},
	})
	var c collected
	if _, err := Read(strings.NewReader(parquetOf(t, []flagged{{"a", one, true}})), "file", Options{}, &c); err != nil || c.nodes[0].Attrs["seen"] != true {
		t.Errorf("a boolean gives %#v, %v", c.nodes, err)
	}
}
