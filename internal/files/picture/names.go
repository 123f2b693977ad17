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
		if n.box, ok = s.roomFor(cluster, size, taken); !ok {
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

// roomFor returns the free box that lies closest to a cluster's place without hiding much of the cluster.
func (s *sheet) roomFor(cluster Cluster, size vg.Point, taken []vg.Rectangle) (best vg.Rectangle, ok bool) {
	const (
		step = 0.6 // of a line, up or down
		// hiddenCost is the lines that a name would move to uncover all of its cluster.
		hiddenCost = 3
	)
	steps := 3
	if len(s.Labels) > 0 { // the points themselves take room
		steps = 8
	}
	at, gap, least := s.place(cluster.At), vg.Point{X: 2, Y: 2}, math.Inf(1)
	for k := steps; k >= -steps; k-- {
		for _, widths := range []float64{0, 0.25, -0.25, 0.5, -0.5} {
			lines := step * float64(k)
			corner := vg.Point{
				X: min(max(at.X+vg.Length(widths-0.5)*size.X, s.area.Min.X+gap.X), s.area.Max.X-size.X-gap.X),
				Y: at.Y + vg.Length(lines-0.5)*size.Y,
			}
			box := vg.Rectangle{Min: corner, Max: corner.Add(size)}
			padded := vg.Rectangle{Min: box.Min.Sub(gap), Max: box.Max.Add(gap)}
			cost := math.Abs(lines) + 4*math.Abs(widths) + hiddenCost*s.hidden(cluster.Members, padded)
			if cost < least && s.holds(box) && !slices.ContainsFunc(taken, func(other vg.Rectangle) bool { return overlap(padded, other) }) {
				best, least, ok = box, cost, true
			}
		}
	}
	return best, ok
}

// hidden estimates the share of some points that lie in a box.
func (s *sheet) hidden(members []int32, box vg.Rectangle) float64 {
	inside, all := 0, 0
	for k := 0; k < len(members); k += 1 + len(members)/sampleSize {
		if at := s.at[members[k]]; overlap(box, vg.Rectangle{Min: at, Max: at}) {
			inside++
		}
		all++
	}
	return float64(inside) / float64(max(all, 1))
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

// Legible reports whether a PNG can show the letters of a text. It would have boxes for the others,
// and Hebrew from left to right.
func Legible(text string) bool {
	return !slices.ContainsFunc([]rune(text), func(r rune) bool {
		return unicode.IsLetter(r) && !hasLetter(r) || unicode.Is(unicode.Hebrew, r)
	})
}
