package picture

import (
	"fmt"
	"image/color"
	"math"
	"slices"
)

// sampleSize is how many of its members stand for where a cluster is.
const sampleSize = 64

// Cluster is a group of points with a name.
type Cluster struct {
	ID      int
	Name    string
	At      Point   // where its name belongs
	Members []int32 // none for a part of a cluster
}

// ByCluster colours clusters, which come largest first. Up to MaxClasses have a colour each, and a
// legend. Further ones take the colour that is least seen around them.
func ByCluster(points []Point, clusters []Cluster) Colors {
	c := Colors{title: "cluster", points: slices.Repeat([]color.NRGBA{otherColor}, len(points)), ofClusters: true}
	g, rest := newGrid(points), len(points)
	var seen [MaxClasses][gridSide * gridSide]float32
	var uses [MaxClasses]int
	for k, cluster := range clusters {
		cells := g.cells(cluster.Members)
		best, least := 0, math.Inf(1)
		for step := range MaxClasses {
			// The search starts from the id, so that a cluster tends to keep its colour between pictures.
			shade := (cluster.ID + MaxClasses - 1 + step) % MaxClasses
			if k < MaxClasses && uses[shade] > 0 {
				continue
			}
			clash := 0.0
			for _, cell := range cells {
				clash += float64(seen[shade][cell])
			}
			if clash < least {
				best, least = shade, clash
			}
		}
		uses[best]++
		radiate(&seen[best], cells)
		for _, i := range cluster.Members {
			c.points[i] = classColors[best]
		}
		rest -= len(cluster.Members)
		if len(clusters) <= MaxClasses {
			c.legend = append(c.legend, entry{fmt.Sprintf("%s (%d)", cluster.title(30), len(cluster.Members)), classColors[best]})
		}
	}
	if rest > 0 && len(clusters) <= MaxClasses {
		c.legend = append(c.legend, entry{fmt.Sprintf("(none) (%d)", rest), otherColor})
	}
	return c
}

func (c Cluster) title(length int) string {
	if c.Name == "" {
		return fmt.Sprint("cluster ", c.ID)
	}
	return shorten(c.Name, length)
}

// gridSide is the cells along a side of the map, by which clusters are found to be near each other.
const gridSide = 96

// grid lays square cells over some points.
type grid struct {
	points []Point
	low    Point
	scale  float64
}

func newGrid(points []Point) grid {
	low, high := bounds(points)
	g := grid{points: points, low: low}
	if side := max(high.X-low.X, high.Y-low.Y); side > 0 {
		g.scale = (gridSide - 1) / side
	}
	return g
}

// cells returns the cells of a sample of some points. A cell comes once for each point in it.
func (g grid) cells(members []int32) (cells []int) {
	for k := 0; k < len(members); k += 1 + len(members)/sampleSize {
		at := g.points[members[k]]
		column, row := int((at.X-g.low.X)*g.scale), int((at.Y-g.low.Y)*g.scale)
		cells = append(cells, min(max(row, 0), gridSide-1)*gridSide+min(max(column, 0), gridSide-1))
	}
	return cells
}

// radiate notes that a colour is seen from some cells, and ever less from those around them.
func radiate(seen *[gridSide * gridSide]float32, cells []int) {
	const reach = 16
	for _, cell := range slices.Compact(slices.Sorted(slices.Values(cells))) {
		row, column := cell/gridSide, cell%gridSide
		for y := max(row-reach, 0); y < min(row+reach+1, gridSide); y++ {
			for x := max(column-reach, 0); x < min(column+reach+1, gridSide); x++ {
				seen[y*gridSide+x] += 1 / float32(1+(y-row)*(y-row)+(x-column)*(x-column))
			}
		}
	}
}
