package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"
)

// table starts a Markdown table.
func table(headers ...string) {
	fmt.Printf("\n| %s |\n|%s\n", strings.Join(headers, " | "), strings.Repeat(" --- |", len(headers)))
}

// row prints the cells of a table, with numbers to three digits.
func row(cells ...any) {
	for _, c := range cells {
		fmt.Print("| ", text(c), " ")
	}
	fmt.Println("|")
}

// megabytes is an amount of memory or disk; 0 is unknown.
type megabytes float64

// share is a fraction that reads as a percentage.
type share float64

func text(value any) string {
	switch v := value.(type) {
	case float64:
		if math.Abs(v) >= 1000 {
			return strconv.FormatFloat(v, 'f', 0, 64)
		}
		return strconv.FormatFloat(v, 'g', 3, 64)
	case share:
		return strconv.FormatFloat(100*float64(v), 'f', 2, 64) + "%"
	case megabytes:
		if v == 0 {
			return "unknown"
		}
		return fmt.Sprintf("%.0f MB", v)
	case time.Duration:
		switch {
		case v >= 9995*time.Second/10_000: // or else it would read 1e+03 ms
			return text(v.Seconds()) + " s"
		case v >= time.Millisecond:
			return text(1e3*v.Seconds()) + " ms"
		}
		return text(1e6*v.Seconds()) + " µs"
	}
	return fmt.Sprint(value)
}

func ratio(a, b time.Duration) float64 { return a.Seconds() / b.Seconds() }

// excess returns by how much a is above b.
func excess(a, b float64) share { return share(a/b - 1) }

func quantile[T ~float64 | ~int64](values []T, q float64) T {
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)-1)+0.5)]
}

func median[T ~float64 | ~int64](values []T) T { return quantile(values, 0.5) }

func timed(work func()) time.Duration {
	started := time.Now()
	work()
	return time.Since(started)
}

// wanted leaves the names that -only asks for.
func (b *bench) wanted(names ...string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return !strings.Contains(name, b.only) })
}

func mean(values []float64) float64 { return stat.Mean(values, nil) }
