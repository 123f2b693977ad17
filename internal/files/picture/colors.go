package picture

import (
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"
	"strconv"
)

// MaxClasses is how many classes get a colour of their own.
const MaxClasses = 12

// The page's colors.js has the same colours.
var (
	classColors = rgb(0x3f74e0, 0xf29a18, 0xe5484d, 0x2fa86b, 0x9b62e3, 0x1fb5c9, 0xe668b3, 0xa3b520, 0xa8703f, 0x7f9cc0, 0x0f7f7a, 0xffb090)
	rampColors  = rgb(0x3b4cc0, 0x2a9bb5, 0x58b85c, 0xe0b420, 0xe5484d)
	otherColor  = rgb(0x9097a3)[0]
)

func rgb(codes ...uint32) (colors []color.NRGBA) {
	for _, c := range codes {
		colors = append(colors, color.NRGBA{uint8(c >> 16), uint8(c >> 8), uint8(c), 255})
	}
	return colors
}

// Colors gives each point a colour. The zero value gives all the same.
type Colors struct {
	title  string
	points []color.NRGBA
	legend []entry
	// ofClusters says that each cluster has one colour.
	ofClusters bool
}

type entry struct {
	text  string
	color color.NRGBA
}

func (c Colors) of(i int) color.NRGBA {
	if c.points == nil {
		return classColors[0]
	}
	return c.points[i]
}

// Classes colours the largest classes. The empty text is no class.
func Classes(title string, classes []string) Colors {
	c, sizes, given := Colors{title: title}, map[string]int{}, map[string]color.NRGBA{}
	for _, class := range classes {
		sizes[class]++
	}
	delete(sizes, "")
	names := slices.SortedFunc(maps.Keys(sizes), func(a, b string) int { return cmp.Or(sizes[b]-sizes[a], cmp.Compare(a, b)) })
	rest, restName := len(classes), "(none)"
	if len(names) > MaxClasses {
		names, restName = names[:MaxClasses], "(other)"
	}
	// By name, so that a class keeps its colour from one picture to the next.
	for k, name := range slices.Sorted(slices.Values(names)) {
		given[name], rest = classColors[k], rest-sizes[name]
		c.legend = append(c.legend, entry{fmt.Sprintf("%s (%d)", shorten(name, 30), sizes[name]), given[name]})
	}
	if rest > 0 {
		c.legend = append(c.legend, entry{fmt.Sprintf("%s (%d)", restName, rest), otherColor})
	}
	for _, class := range classes {
		c.points = append(c.points, cmp.Or(given[class], otherColor))
	}
	return c
}

// Ramp spreads its colours over the quartiles of some values, since degrees and the
// like have long tails.
func Ramp(title string, values []float64) Colors {
	c := Colors{title: title, points: slices.Repeat([]color.NRGBA{otherColor}, len(values))}
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsNaN(v - v) })
	if slices.Sort(sorted); len(sorted) == 0 {
		return c
	}
	var ticks []float64
	for k, shade := range rampColors {
		if ticks = append(ticks, sorted[(k*(len(sorted)-1)+2)/4]); k == 0 || ticks[k] > ticks[k-1] {
			c.legend = append(c.legend, entry{strconv.FormatFloat(ticks[k], 'g', 4, 64), shade})
		}
	}
	for i, v := range values {
		if k, exact := slices.BinarySearch(ticks, v); exact {
			c.points[i] = rampColors[k]
		} else if k > 0 && k < len(ticks) {
			t, a, b := (v-ticks[k-1])/(ticks[k]-ticks[k-1]), rampColors[k-1], rampColors[k]
			mix := func(a, b uint8) uint8 { return uint8(float64(a) + t*(float64(b)-float64(a))) }
			c.points[i] = color.NRGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255}
		}
	}
	return c
}
