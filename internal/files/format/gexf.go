package format

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// gexfTimes are the attributes by which a dynamic graph says when something exists.
var gexfTimes = strings.Fields("timestamp timestamps start startopen end endopen intervals")

func hasTimes(attr map[string]string) bool {
	return slices.ContainsFunc(gexfTimes, func(name string) bool { return attr[name] != "" })
}

// readGEXFPart reads an element that describes the current node or edge.
func (x *xmlReader) readGEXFPart(name string, attr map[string]string) {
	switch e := x.current(); {
	case name == "attvalue":
		if hasTimes(attr) {
			x.omit("all but the last value of attributes that change over time")
		}
		x.set(cmp.Or(attr["for"], attr["id"]), attr["value"])
	case e != nil && (name == "spell" || name == "slice"):
		x.readTimes(e, attr)
	case e != nil && name == "position" && x.Positions:
		at := []any{typed(attr["x"], "double"), typed(attr["y"], "double")}
		e.fields["position"] = at
		if z, _ := strconv.ParseFloat(attr["z"], 64); z != 0 {
			x.omit("the positions' z")
		}
	case name == "parent":
		x.omit("the nodes' hierarchy")
	case slices.Contains([]string{"position", "color", "size", "shape", "thickness"}, name):
		x.omit("the drawing's " + name)
	default:
		x.omit(fmt.Sprintf("<%.40s>", name))
	}
}

// readTimes gives an edge the latest time at which it appears. An edge has one time,
// as a pair has that a table repeats.
func (x *xmlReader) readTimes(e *element, attr map[string]string) {
	if !hasTimes(attr) {
		return
	}
	if e.class != "edge" {
		x.omit("the nodes' times")
		return
	}
	starts := []string{attr["timestamp"], attr["start"], attr["startopen"]}
	starts = append(starts, gexfList(attr["timestamps"])...)
	for k, bound := range gexfList(attr["intervals"]) {
		if k%2 == 0 {
			starts = append(starts, bound)
		}
	}
	if cmp.Or(attr["end"], attr["endopen"], attr["intervals"]) != "" {
		x.omit("the times at which edges end")
	}
	for _, start := range starts {
		number, err := strconv.ParseFloat(start, 64)
		switch isNumber := err == nil; {
		case start == "" || math.IsInf(number, 0):
		case isNumber && x.TimeFormat == "":
			x.notice("left out the edges' times, which are numbers of no known unit; to use them, name it, as in --time-format unix")
		case e.time == "":
			e.time = start
		default:
			x.omit("all but the latest time of each edge")
			if before, _ := strconv.ParseFloat(e.time, 64); isNumber && number > before || !isNumber && start > e.time {
				e.time = start
			}
		}
	}
}

// gexfList splits a list such as <[1, 2]; [5, 6]>.
func gexfList(text string) []string {
	return strings.FieldsFunc(text, func(c rune) bool { return strings.ContainsRune("<>[](),; ", c) })
}
