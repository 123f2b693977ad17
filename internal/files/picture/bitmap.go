package picture

import (
	"image"
	"math"

	"github.com/embedd/embedd/internal/num/rng"
)

// order returns the points shuffled, so that no class lies on top of all others.
func (s *sheet) order() []int32 {
	source := rng.New(1)
	return source.Perm(len(s.at))
}

// bitmap paints the points pixel by pixel. Filling a path for each would take a
// minute for a million.
func (s *sheet) bitmap() image.Image {
	const opacity = 0.8
	img, radius := image.NewRGBA(image.Rect(0, 0, int(s.width), int(s.height))), float64(s.radius)
	for _, i := range s.order() {
		cx, cy, shade := float64(s.at[i].X), float64(s.height-s.at[i].Y), s.Colors.of(int(i))
		box := image.Rect(int(cx-radius-1), int(cy-radius-1), int(cx+radius+2), int(cy+radius+2)).Intersect(img.Rect)
		for y := box.Min.Y; y < box.Max.Y; y++ {
			for x := box.Min.X; x < box.Max.X; x++ {
				dx, dy := float64(x)+0.5-cx, float64(y)+0.5-cy
				cover, pixel := opacity*min(max(radius+0.5-math.Sqrt(dx*dx+dy*dy), 0), 1), img.Pix[img.PixOffset(x, y):]
				for c, v := range [4]uint8{shade.R, shade.G, shade.B, shade.A} {
					pixel[c] = uint8(float64(pixel[c]) + cover*(float64(v)-float64(pixel[c])) + 0.5)
				}
			}
		}
	}
	return img
}
