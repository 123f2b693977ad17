package picture

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"sync"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/font/liberation"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	maxLabel    = 48 // characters
	labelHeight = 13
	legendRow   = 22
	// maxLabels bounds the labels that look for room.
	maxLabels = 3000
)

var (
	labelFace, textFace = face(12), face(14)

	ink   = color.NRGBA{27, 31, 39, 255}
	faint = color.NRGBA{92, 100, 114, 255}
)

func face(size vg.Length) func() *font.Face {
	return sync.OnceValue(func() *font.Face {
		return new(font.NewCache(liberation.Collection()).Lookup(font.Font{Typeface: "Liberation", Variant: "Sans"}, size))
	})
}

// shorten fits text on one line of a length, without what XML cannot hold. It cuts
// from the middle, since paths and addresses differ at their ends.
func shorten(text string, length int) string {
	letters := []rune(text)
	for k, r := range letters {
		if !unicode.IsGraphic(r) {
			letters[k] = ' '
		}
	}
	if len(letters) > length {
		letters = slices.Concat(letters[:length*2/3], []rune("…"), letters[len(letters)-(length-length*2/3-1):])
	}
	return string(letters)
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}

// drawLabels draws the clusters' names, and then puts each label at the nearest free place. One that had to move away
// is tied to its point by a line.
func (s *sheet) drawLabels(c draw.Canvas) {
	order := make([]int, len(s.Labels))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.Ranks[b], s.Ranks[a]) })
	var taken []vg.Rectangle
	for _, at := range s.at[:min(len(s.Labels), 1000)] {
		reach := vg.Point{X: s.radius, Y: s.radius}
		taken = append(taken, vg.Rectangle{Min: at.Sub(reach), Max: at.Add(reach)})
	}
	for _, n := range s.placeNames(taken) {
		n.draw(c)
		taken = append(taken, n.box)
	}
	c.SetLineWidth(0.6)
	dots, labels := len(taken), []string(nil)
	for _, i := range order[:min(len(order), maxLabels)] {
		label := shorten(s.Labels[i], maxLabel)
		if box, tie, ok := s.room(s.at[i], labelFace().Width(label), taken); ok && label != "" {
			taken, labels = append(taken, box), append(labels, label)
			if c.SetColor(s.Colors.of(i)); tie != nil {
				c.Stroke(tie)
			}
		}
	}
	for k, box := range taken[dots:] {
		c.SetColor(color.NRGBA{255, 255, 255, 190})
		c.Fill(box.Path())
		c.SetColor(ink)
		c.FillString(*labelFace(), box.Min.Add(vg.Point{Y: 3}), labels[k])
	}
}

func (s *sheet) room(at vg.Point, width vg.Length, taken []vg.Rectangle) (box vg.Rectangle, tie vg.Path, ok bool) {
	rings := 12
	if len(s.Labels) > 1000 {
		rings = 1
	}
	for ring := range rings {
		for _, turn := range []float64{0, 8, 4, 12, 2, 14, 6, 10, 1, 15, 7, 9, 3, 13, 5, 11} {
			sin, cos := math.Sincos(turn * math.Pi / 8)
			end := at.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(s.radius + 3 + vg.Length(ring*labelHeight)))
			// The box touches the end with its left side, its right side or its middle.
			box.Min = end.Sub(vg.Point{X: width * vg.Length(0.5-min(max(5*cos, -0.5), 0.5)), Y: labelHeight * vg.Length(1-sin) / 2})
			box.Max = box.Min.Add(vg.Point{X: width, Y: labelHeight})
			if !s.holds(box) || slices.ContainsFunc(taken, func(other vg.Rectangle) bool { return overlap(box, other) }) {
				continue
			}
			if ring > 0 {
				tie.Move(at)
				tie.Line(end)
			}
			return box, tie, true
		}
	}
	return box, nil, false
}

func (c Colors) legendHeight() vg.Length { return vg.Length(legendRow * (1 + len(c.legend))) }

func (c Colors) legendWidth() vg.Length {
	if len(c.legend) == 0 {
		return 0
	}
	width := textFace().Width(shorten(c.title, 30))
	for _, e := range c.legend {
		width = max(width, legendRow+textWidth(textFace(), e.text))
	}
	return vg.Length(math.Ceil(float64(width))) + margin
}

func (c Colors) drawLegend(canvas draw.Canvas, corner vg.Point) {
	if len(c.legend) > 0 {
		canvas.SetColor(faint)
		canvas.FillString(*textFace(), corner.Sub(vg.Point{Y: 12}), shorten(c.title, 30))
	}
	for k, e := range c.legend {
		row := corner.Sub(vg.Point{Y: vg.Length(12 + legendRow*(k+1))})
		disc(canvas, row.Add(vg.Point{X: 6, Y: 5}), 6, e.color)
		canvas.SetColor(ink)
		canvas.FillString(*textFace(), row.Add(vg.Point{X: legendRow}), e.text)
	}
}
