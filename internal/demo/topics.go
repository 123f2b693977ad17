package demo

// corners is how many a community has. Each has its own subject, and becomes a part of its cluster.
const corners = 3

// topic is what a community writes about.
type topic struct {
	name     string
	subjects [corners]string
}

var topics = []topic{
	{"astronomy", [corners]string{"comets", "telescopes", "eclipses"}},
	{"botany", [corners]string{"ferns", "orchids", "mosses"}},
	{"chess", [corners]string{"openings", "endgames", "gambits"}},
	{"cycling", [corners]string{"tandems", "gravel", "gears"}},
	{"fermenting", [corners]string{"sourdough", "kimchi", "cider"}},
	{"geology", [corners]string{"volcanoes", "fossils", "glaciers"}},
	{"jazz", [corners]string{"bebop", "saxophones", "swing"}},
	{"origami", [corners]string{"cranes", "tessellations", "boxes"}},
	{"pottery", [corners]string{"glazes", "kilns", "porcelain"}},
	{"robotics", [corners]string{"servos", "drones", "grippers"}},
	{"sailing", [corners]string{"knots", "dinghies", "tides"}},
	{"weaving", [corners]string{"looms", "tapestry", "linen"}},
	{"beekeeping", [corners]string{"swarms", "honey", "hives"}},
	{"typography", [corners]string{"serifs", "kerning", "letterpress"}},
}

// headlines make a post's title of its subject.
var headlines = []string{
	"A first look at %s", "Notes on %s", "Ten questions about %s", "A year of %s", "Getting started with %s",
	"What went wrong with my %s", "A short history of %s", "Books about %s", "In praise of %s", "Pictures of %s",
}
