package where

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// maxCorners bounds the work that a polygon takes for one node.
const maxCorners = 1000

// Region is a part of the map, with its border. The zero value is all of it.
type Region struct {
	boxes   []box
	polygon api.Corners
}

// box bounds the first coordinates.
type box struct{ low, high []float32 }

// NewRegion returns what lies in both a box and a polygon, on a map of dim dimensions. Each may be nil.
func NewRegion(corners, polygon *api.Corners, dim int) (r Region, err error) {
	if corners != nil {
		if err := checkBox(*corners, dim); err != nil {
			return r, err
		}
		r.boxes = append(r.boxes, boxAround(*corners))
	}
	if polygon != nil {
		if err := checkPolygon(*polygon, dim); err != nil {
			return r, err
		}
		r.boxes = append(r.boxes, boxAround(*polygon))
		r.polygon = *polygon
	}
	return r, nil
}

func checkBox(corners api.Corners, dim int) error {
	switch {
	case len(corners) != 2:
		return api.Errorf(api.BadRequest, `"box" takes two opposite corners, as in [[0,0],[2,1]], not %d`, len(corners))
	case len(corners[0]) != len(corners[1]) || len(corners[0]) < min(2, dim) || len(corners[0]) > dim:
		return api.Errorf(api.BadRequest, `the corners of "box" have %d and %d numbers, but the map has %d dimensions`, len(corners[0]), len(corners[1]), dim)
	}
	return nil
}

func checkPolygon(corners api.Corners, dim int) error {
	switch {
	case dim < 2:
		return api.Errorf(api.BadRequest, `a map of one dimension has no "polygon"; use "box"`)
	case len(corners) < 3:
		return api.Errorf(api.BadRequest, `"polygon" takes at least three corners, not %d`, len(corners))
	case len(corners) > maxCorners:
		return api.Errorf(api.TooLarge, `"polygon" has %d corners; the limit is %d`, len(corners), maxCorners)
	}
	for k, corner := range corners {
		if len(corner) != 2 {
			return api.Errorf(api.BadRequest, `corner %d of "polygon" has %d numbers; it takes x and y`, k, len(corner))
		}
	}
	return nil
}

func boxAround(corners api.Corners) box {
	b := box{low: slices.Clone(corners[0]), high: slices.Clone(corners[0])}
	for _, corner := range corners {
		for axis, x := range corner {
			b.low[axis] = min(b.low[axis], x)
			b.high[axis] = max(b.high[axis], x)
		}
	}
	return b
}

// IsAll reports whether the region has no bounds.
func (r Region) IsAll() bool { return r.boxes == nil }

// Has reports whether a point of the map lies in the region.
func (r Region) Has(point []float32) bool {
	for _, b := range r.boxes {
		for axis := range b.low {
			if point[axis] < b.low[axis] || point[axis] > b.high[axis] {
				return false
			}
		}
	}
	return r.polygon == nil || inPolygon(r.polygon, float64(point[0]), float64(point[1]))
}

// inPolygon counts the sides that a ray from the point to the right crosses.
func inPolygon(corners api.Corners, x, y float64) (inside bool) {
	from := corners[len(corners)-1]
	for _, to := range corners {
		ax, ay := float64(from[0])-x, float64(from[1])-y
		bx, by := float64(to[0])-x, float64(to[1])-y
		// The conversions keep a processor from fusing the operations, and so from rounding differently.
		turn := float64(ax*by) - float64(ay*bx)
		if onSide := turn == 0 && ax*bx <= 0 && ay*by <= 0; onSide {
			return true
		}
		if (ay > 0) != (by > 0) && (turn > 0) == (by > ay) {
			inside = !inside
		}
		from = to
	}
	return inside
}

// ParseCorners reads the "box" or the "polygon" of a command line or a URL. That is JSON, or else
// the numbers of one corner after another, between commas or spaces.
func ParseCorners(name, text string) (api.Corners, error) {
	var corners api.Corners
	if json.Unmarshal([]byte(text), &corners) == nil && corners != nil {
		return corners, nil
	}
	var numbers []float32
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",;: []", r) }) {
		number, err := strconv.ParseFloat(field, 32)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return nil, api.Errorf(api.BadRequest, "%q has %.40q, which is no finite number", name, field)
		}
		numbers = append(numbers, float32(number))
	}
	if len(numbers) == 0 || len(numbers)%2 != 0 {
		return nil, api.Errorf(api.BadRequest, "%q has %d numbers; give x and y of each corner in turn", name, len(numbers))
	}
	if name == "box" {
		return slices.Collect(slices.Chunk(numbers, len(numbers)/2)), nil
	}
	return slices.Collect(slices.Chunk(numbers, 2)), nil
}
