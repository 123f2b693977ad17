package picture

import (
	"image/color"
	"math"
	"slices"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	maxName = 44 // characters
	// maxCover is the share of the picture that names may hide.
	maxCover = 0.12
	// maxNames bounds the names that look for room.
	maxNames = 500
)

var nameFaces = [...]func() *font.Face{face(17), face(14), face(12)}

// name is a cluster's name with its place on the page.
type name struct {
	text  string
	face  *font.Face
	box   vg.Rectangle
	shade color.NRGBA // of its frame; a part has none
}

// placeNames puts each cluster's name on it or next to it, in order, and leaves out those that find
// no room. It keeps clear of the taken boxes.
func (s *sheet) placeNames(taken []vg.Rectangle) (names []name) {
	free := maxCover * s.area.Size().X * s.area.Size().Y
	for _, cluster := range s.Clusters[:min(len(s.Clusters), maxNames)] {
		n := name{text: cluster.title(maxName), face: s.nameFace(cluster)}
		if len(cluster.Members) > 0 {
			n.shade = faint
			if s.Colors.ofClusters {
				n.shade = s.Colors.of(int(cluster.Members[0]))
			}
		}
		size := vg.Point{X: textWidth(n.face, n.text) + 8, Y: n.face.Font.Size + 5}
		var ok bool
		if n.box, ok = s.roomAround(s.place(cluster.At), size, taken); !ok {
			continue
		}
		if free -= size.X * size.Y; free < 0 && len(names) > 0 {
			break
		}
		taken, names = append(taken, n.box), append(names, n)
	}
	return names
}

// nameFace is larger for a larger share of the points, unless the picture is small.
func (s *sheet) nameFace(c Cluster) *font.Face {
	share := float64(len(c.Members)) / float64(len(s.Points))
	switch side := max(s.area.Size().X, s.area.Size().Y); {
	case share >= 0.04 && side >= 900:
		return nameFaces[0]()
	case share >= 0.01 && side >= 600:
		return nameFaces[1]()
	}
	return nameFaces[2]()
}

// roomAround returns a free box that lies on a point, or is at most two lines above or below it.
func (s *sheet) roomAround(at, size vg.Point, taken []vg.Rectangle) (vg.Rectangle, bool) {
	gap := vg.Point{X: 2, Y: 2}
	for _, lines := range []vg.Length{0, 0.6, -0.6, 1.2, -1.2, 1.8, -1.8} {
		for _, widths := range []vg.Length{0, 0.25, -0.25, 0.5, -0.5} {
			corner := vg.Point{
				X: min(max(at.X+(widths-0.5)*size.X, s.area.Min.X+gap.X), s.area.Max.X-size.X-gap.X),
				Y: at.Y + (lines-0.5)*size.Y,
			}
			box := vg.Rectangle{Min: corner, Max: corner.Add(size)}
			padded := vg.Rectangle{Min: box.Min.Sub(gap), Max: box.Max.Add(gap)}
			if s.holds(box) && !slices.ContainsFunc(taken, func(other vg.Rectangle) bool { return overlap(padded, other) }) {
				return box, true
			}
		}
	}
	return vg.Rectangle{}, false
}

func (n name) draw(c draw.Canvas) {
	c.SetColor(color.NRGBA{255, 255, 255, 215})
	c.Fill(n.box.Path())
	c.SetColor(faint)
	if n.shade.A > 0 {
		c.SetColor(n.shade)
		c.SetLineWidth(1.2)
		c.Stroke(n.box.Path())
		c.SetColor(ink)
	}
	c.FillString(*n.face, n.box.Min.Add(vg.Point{X: 4, Y: 2 + n.face.Font.Size/4.5}), n.text)
}

// hasLetter reports whether the pictures' font has a character. It has Latin, Greek and Cyrillic.
func hasLetter(r rune) bool {
	index, err := textFace().Face.GlyphIndex(nil, r)
	return err == nil && index != 0
}

// textWidth allows for the letters that the viewer of an SVG takes from another font. Those of
// Chinese, Japanese and Korean are square.
func textWidth(f *font.Face, text string) vg.Length {
	var width vg.Length
	var known []rune
	for _, r := range text {
		switch {
		case hasLetter(r):
			known = append(known, r)
		case r >= 0x2e80:
			width += f.Font.Size
		case !unicode.Is(unicode.Mn, r):
			width += 0.7 * f.Font.Size
		}
	}
	return vg.Length(math.Ceil(float64(width + f.Width(string(known)))))
}

// Legible reports whether a PNG can show the letters of a text. It would have boxes for the others.
func Legible(text string) bool {
	return !slices.ContainsFunc([]rune(text), func(r rune) bool { return unicode.IsLetter(r) && !hasLetter(r) })
}
