package picture

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// tiles returns a square of side² clusters that touch, in a random order with random ids.
func tiles(side int) (p Picture) {
	source := rand.New(rand.NewPCG(1, 1))
	for _, tile := range source.Perm(side * side) {
		x, y := float64(tile%side), float64(tile/side)
		c := Cluster{ID: 1 + source.IntN(10_000), Name: fmt.Sprint("the tile number ", tile), At: Point{x + 0.5, y + 0.5}}
		for range 20 {
			c.Members = append(c.Members, int32(len(p.Points)))
			p.Points = append(p.Points, Point{x + source.Float64(), y + source.Float64()})
		}
		p.Clusters = append(p.Clusters, c)
	}
	p.Colors = ByCluster(p.Points, p.Clusters)
	return p
}

func TestClustersThatTouchDifferInColour(t *testing.T) {
	for _, side := range []int{3, 6, 20} {
		p := tiles(side)
		for k, a := range p.Clusters {
			for _, b := range p.Clusters[:k] {
				dx, dy := a.At.X-b.At.X, a.At.Y-b.At.Y
				mustDiffer := dx*dx+dy*dy < 2.1 || len(p.Clusters) <= MaxClasses
				if mustDiffer && p.Colors.of(int(a.Members[0])) == p.Colors.of(int(b.Members[0])) {
					t.Errorf("of %d: %s and %s have one colour", len(p.Clusters), a.Name, b.Name)
				}
			}
		}
	}
}

func TestNamesKeepApartAndOnThePage(t *testing.T) {
	for _, size := range []int{100, 400, 1200} {
		p := tiles(20)
		p.Size = size
		s := p.layOut()
		names := s.placeNames(nil)
		if len(names) == 0 || names[0].text != p.Clusters[0].Name {
			t.Fatalf("at %d pixels the first cluster has no name", size)
		}
		for k, a := range names {
			if a.box.Min.X < 0 || a.box.Min.Y < captionRoom || a.box.Max.X > s.width || a.box.Max.Y > s.height {
				t.Errorf("at %d pixels %s is off the page", size, a.text)
			}
			for _, b := range names[:k] {
				if min(a.box.Max.X, b.box.Max.X) > max(a.box.Min.X, b.box.Min.X) && min(a.box.Max.Y, b.box.Max.Y) > max(a.box.Min.Y, b.box.Min.Y) {
					t.Errorf("at %d pixels %s lies on %s", size, a.text, b.text)
				}
			}
		}
	}
}

func TestANameLeavesATightClusterInSight(t *testing.T) {
	p := Picture{
		Points:   []Point{{0, 0}, {100, 100}, {50, 50}, {50.1, 50.1}, {50.2, 49.9}},
		Clusters: []Cluster{{ID: 1, Name: "tight", At: Point{50, 50}, Members: []int32{2, 3, 4}}},
	}
	s := p.layOut()
	box, at := s.placeNames(nil)[0].box, s.at[2]
	if away := max(box.Min.Y-at.Y, at.Y-box.Max.Y); away <= 0 || away > 20 {
		t.Errorf("the name is at %v, and the cluster at %v", box, at)
	}
}
