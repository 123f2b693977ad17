// Package picture draws a map as PNG or SVG.
package picture

import (
	"cmp"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Point is a place on the map.
type Point struct{ X, Y float64 }

// Picture is a map to draw.
type Picture struct {
	Points []Point
	Ends   []int32 // of the edges to draw, in pairs
	Colors Colors
	Labels []string  // by point; those that find room are drawn
	Ranks  []float32 // by point; labels of higher rank find room first
	// Clusters have their names drawn; the first find room first.
	Clusters []Cluster
	Caption  string
	Size     int // the pixels along the map's longer side; 0 chooses
}

const (
	margin      = 24
	captionRoom = 20
	// maxShapes is the most points that are drawn as shapes; more become a bitmap.
	maxShapes = 30_000
)

// sheet is a picture with its places on the page, where a length of 1 is a pixel.
type sheet struct {
	Picture
	at            []vg.Point
	area          vg.Rectangle // of the map and its labels
	width, height vg.Length
	radius        vg.Length
	place         func(Point) vg.Point
}

func (p Picture) layOut() *sheet {
	s := &sheet{Picture: p}
	side, labelRoom := 1200.0, 0.0
	if sample := p.Labels[:min(len(p.Labels), 1000)]; len(sample) > 0 { // long labels need a larger page
		widths := 0.0
		for _, label := range sample {
			widths += float64(labelFace().Width(shorten(label, maxLabel)))
		}
		side, labelRoom = min(max(900, 2.4*math.Sqrt(widths*labelHeight)), 3200), widths/float64(len(sample))
	}
	side = cmp.Or(float64(p.Size), side)
	low, high := bounds(p.Points)
	across, up, scale := max(high.X-low.X, 0), max(high.Y-low.Y, 0), 0.0
	if longer := max(across, up); longer > 0 {
		scale = side / longer
	}
	width := vg.Length(math.Ceil(max(across*scale, side/3) + 2*margin + 2*min(labelRoom, side/6)))
	s.height = max(vg.Length(math.Ceil(max(up*scale, side/6)))+2*margin+captionRoom, p.Colors.legendHeight()+2*margin)
	s.area, s.width = vg.Rectangle{Min: vg.Point{Y: captionRoom}, Max: vg.Point{X: width, Y: s.height}}, width+p.Colors.legendWidth()
	s.place = func(at Point) vg.Point {
		return vg.Point{
			X: width/2 + vg.Length((at.X-low.X-across/2)*scale), Y: (s.height+captionRoom)/2 + vg.Length((at.Y-low.Y-up/2)*scale),
		}
	}
	for _, at := range p.Points {
		s.at = append(s.at, s.place(at))
	}
	s.radius = vg.Length(min(max(0.6, side/1200*32/math.Pow(float64(len(p.Points)+100), 0.3)), 4.5))
	return s
}

func bounds(points []Point) (low, high Point) {
	low, high = Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}
	for _, at := range points {
		low, high = Point{min(low.X, at.X), min(low.Y, at.Y)}, Point{max(high.X, at.X), max(high.Y, at.Y)}
	}
	return low, high
}

// holds reports whether a box is within the map's area.
func (s *sheet) holds(box vg.Rectangle) bool {
	return box.Min.X >= s.area.Min.X && box.Min.Y >= s.area.Min.Y && box.Max.X <= s.area.Max.X && box.Max.Y <= s.area.Max.Y
}

// Write draws the picture as "svg", or else as PNG.
func (p Picture) Write(w io.Writer, format string) error {
	s := p.layOut()
	return writePage(w, format, s.width, s.height, s.draw)
}

// writePage has a white page painted, on which a length of 1 is a pixel.
func writePage(w io.Writer, format string, width, height vg.Length, paint func(draw.Canvas)) error {
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height)
	if format != "svg" {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(int(vg.Inch)))}
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	paint(page)
	_, err := canvas.WriteTo(w)
	return err
}

func (s *sheet) draw(c draw.Canvas) {
	c.SetLineWidth(0.8)
	c.SetColor(color.NRGBA{110, 118, 132, uint8(255 * min(0.45, max(0.02, 25/math.Sqrt(float64(len(s.Ends)+1)))))})
	for k := 0; k < len(s.Ends); k += 2 {
		var line vg.Path
		line.Move(s.at[s.Ends[k]])
		line.Line(s.at[s.Ends[k+1]])
		c.Stroke(line)
	}
	if len(s.at) > maxShapes {
		c.DrawImage(vg.Rectangle{Max: vg.Point{X: s.width, Y: s.height}}, s.bitmap())
	} else {
		for _, i := range s.order() {
			disc(c, s.at[i], s.radius, s.Colors.of(int(i)))
		}
	}
	s.drawLabels(c)
	s.Colors.drawLegend(c, vg.Point{X: s.area.Max.X, Y: s.height - margin})
	c.SetColor(faint)
	c.FillString(*textFace(), vg.Point{X: margin, Y: captionRoom - 6}, s.Caption)
}

func disc(c draw.Canvas, at vg.Point, radius vg.Length, shade color.NRGBA) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: shade, Radius: radius, Shape: draw.CircleGlyph{}}, at)
}
