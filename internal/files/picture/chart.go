package picture

import (
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/embedd/embedd/api"
)

// Charts are some of a report's figures, to draw two abreast.
type Charts []*plot.Plot

var accent, wash = color.NRGBA{37, 99, 180, 255}, color.NRGBA{190, 210, 236, 255}

func chart(title, across, up string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, across, up
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle} {
		style.Font.Variant, style.Font.Size = "Sans", style.Font.Size+2
	}
	p.Title.Padding = 8
	return p
}

func line(at plotter.XYs, shade color.Color, width vg.Length) *plotter.Line {
	return &plotter.Line{XYs: at, LineStyle: draw.LineStyle{Color: shade, Width: width}}
}

// ErrorChart draws map distance minus graph distance, by graph distance.
func ErrorChart(r api.Report) Charts {
	p := chart(fmt.Sprintf("Distance error; stress %.4g after rescaling%s", r.ScaledStress, sampled(r)), "distance in the graph", "map distance minus that")
	var low, lower, middle, upper, high, zero plotter.XYs
	for _, bin := range r.Errors {
		at := func(y float64) plotter.XY { return plotter.XY{X: bin.Distance, Y: y} }
		low, lower, middle = append(low, at(bin.Min)), append(lower, at(bin.P25)), append(middle, at(bin.Median))
		upper, high, zero = append(upper, at(bin.P75)), append(high, at(bin.Max)), append(zero, at(0))
	}
	if slices.Reverse(upper); len(r.Errors) > 0 {
		band, median, extreme := &plotter.Polygon{XYs: []plotter.XYs{append(lower, upper...)}, Color: wash}, line(middle, accent, 2), line(low, faint, 1)
		p.Add(band, line(zero, color.Black, 0.5), extreme, line(high, faint, 1), median)
		p.Legend.Add("median", median)
		p.Legend.Add("middle half", band)
		p.Legend.Add("extremes", extreme)
		p.Legend.Left, p.Y.Min = true, p.Y.Min-0.25*(p.Y.Max-p.Y.Min)
	}
	return Charts{p}
}

func sampled(r api.Report) string { return map[bool]string{true: " (sampled)"}[r.Sampled] }

// ReportCharts draws the distribution of the distortion, the errors, the worst pairs, and the
// groups or else the worst nodes.
func ReportCharts(r api.Report) Charts {
	spread := chart(fmt.Sprintf("Distortion of %d pairs; average %.3g", r.Pairs, r.Distortion), r.Function, "percent of the pairs below")
	var curve plotter.XYs
	for percent, value := range r.Distribution.Percentiles[:100] { // the greatest would dwarf the rest
		curve = append(curve, plotter.XY{X: value, Y: float64(percent)})
	}
	spread.Add(line(curve, accent, 2))
	last := bars("Worst nodes", r.WorstNodes, func(n api.WorstNode) (string, float64) { return n.ID, n.Distortion })
	if len(r.Groups) > 0 {
		last = bars("Distortion by "+shorten(r.GroupBy, maxLabel), r.Groups, func(g api.Group) (string, float64) { return g.Value, g.Distortion })
	}
	return Charts{spread, ErrorChart(r)[0], bars("Worst pairs", r.WorstPairs, func(p api.WorstPair) (string, float64) {
		return shorten(p.Source, maxLabel/2) + " – " + shorten(p.Target, maxLabel/2), p.Distortion
	}), last}
}

func bars[T any](title string, items []T, describe func(T) (string, float64)) *plot.Plot {
	p, names, values := chart(title, "distortion", ""), []string{}, plotter.Values{}
	for _, item := range slices.Backward(items[:min(len(items), 15)]) {
		name, value := describe(item)
		names, values = append(names, shorten(name, maxLabel+3)), append(values, value)
	}
	if b, err := plotter.NewBarChart(values, 14); err == nil && len(values) > 0 {
		b.Horizontal, b.Color, b.LineStyle.Width = true, accent, 0
		p.Add(b)
		p.NominalY(names...)
	}
	return p
}

// Write draws the charts as "svg", or else as PNG.
func (c Charts) Write(w io.Writer, format string) error {
	rows := slices.Collect(slices.Chunk([]*plot.Plot(c), 2))
	tiles := draw.Tiles{Rows: len(rows), Cols: len(rows[0]), PadX: margin, PadY: margin, PadTop: margin / 2, PadBottom: margin / 2, PadLeft: margin / 2, PadRight: margin}
	return writePage(w, format, vg.Length(600*tiles.Cols), vg.Length(420*tiles.Rows), func(page draw.Canvas) {
		for k, p := range c {
			p.Draw(tiles.At(page, k%2, k/2))
		}
	})
}
