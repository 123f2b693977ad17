package format

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
)

const (
	withCluster     = "cluster"
	withClusterName = "cluster_name"
	withPart        = "part"
	withNovelty     = "novelty"
	withTime        = "time"
)

// Extras lists what Map.With can name.
var Extras = []string{withCluster, withClusterName, withNovelty, withPart, withTime}

// CheckWith returns an error unless each name is one of the Extras.
func CheckWith(with []string) error {
	for _, name := range with {
		if !slices.Contains(Extras, name) {
			return fmt.Errorf("there is no column %.40q to add; choose from %s", name, strings.Join(Extras, ", "))
		}
	}
	return nil
}

// NeedsClusters reports whether some of the Extras come from the clusters.
func NeedsClusters(with []string) bool {
	return slices.ContainsFunc(with, func(name string) bool { return name != withTime })
}

// extras returns the columns that the map is to be written with, each once, in the order asked for.
func (m Map) extras() (extras []attribute) {
	for k, key := range m.With {
		if slices.Contains(m.With[:k], key) {
			continue
		}
		switch key {
		case withCluster, withPart:
			extras = append(extras, attribute{key: key, kind: "long", extra: func(n api.Node) json.RawMessage { return groupText(groupOf(&n, key)) }})
		case withNovelty:
			extras = append(extras, attribute{key: key, kind: "double", extra: noveltyOf})
		case withTime:
			extras = append(extras, attribute{key: key, kind: "string", extra: timeOf})
		case withClusterName:
			names := map[int]json.RawMessage{}
			for _, c := range m.Clusters {
				names[c.ID], _ = jsonout.Marshal(c.Name) // a string cannot fail
			}
			extras = append(extras, attribute{key: key, kind: "string", extra: func(n api.Node) json.RawMessage { return names[n.Cluster] }})
		}
	}
	return extras
}

// groupOf returns the id of a node's cluster or part, or 0.
func groupOf(n *api.Node, key string) int {
	if key == withPart {
		return n.Part
	}
	return n.Cluster
}

func groupText(id int) json.RawMessage {
	if id == 0 {
		return nil
	}
	return strconv.AppendInt(nil, int64(id), 10)
}

// noveltyOf writes no exponent, which DOT does not have.
func noveltyOf(n api.Node) json.RawMessage {
	if n.Novelty == nil {
		return nil
	}
	return strconv.AppendFloat(nil, *n.Novelty, 'f', -1, 64)
}

func timeOf(n api.Node) json.RawMessage {
	if n.Time.IsZero() {
		return nil
	}
	text, _ := n.Time.MarshalJSON() // a node has only times that JSON can hold
	return text
}

// Arrays returns the NumPy arrays that go with a map's coordinates, in the same order: the ids, and
// one for each extra column. Each one's name is that of its member in npz, and its extension beside npy.
func Arrays(m Map) []Output {
	arrays := []Output{{Name: "ids.npy", Encode: func(w *bufio.Writer, m Map) error {
		return m.writeTexts(w, func(n *api.Node) string { return n.ID })
	}}}
	for _, a := range m.extras() {
		arrays = append(arrays, Output{Name: a.key + ".npy", Encode: a.writeArray})
	}
	return arrays
}

// writeArray writes an extra column. A node without a value gets 0, NaN, NaT or the empty text.
func (a attribute) writeArray(w *bufio.Writer, m Map) error {
	switch a.key {
	case withCluster, withPart:
		return m.writeArray(w, "<i8", "", 8, func(row []byte, n *api.Node) []byte {
			return binary.LittleEndian.AppendUint64(row, uint64(groupOf(n, a.key)))
		})
	case withTime:
		return m.writeArray(w, "<M8[us]", "", 8, func(row []byte, n *api.Node) []byte {
			micros := int64(math.MinInt64)
			if !n.Time.IsZero() {
				micros = n.Time.UnixMicro()
			}
			return binary.LittleEndian.AppendUint64(row, uint64(micros))
		})
	case withNovelty:
		return m.writeArray(w, "<f8", "", 8, func(row []byte, n *api.Node) []byte {
			novelty := math.NaN()
			if n.Novelty != nil {
				novelty = *n.Novelty
			}
			return binary.LittleEndian.AppendUint64(row, math.Float64bits(novelty))
		})
	}
	return m.writeTexts(w, func(n *api.Node) string { return AttrText(a.extra(*n)) })
}

func checkNPY(m Map) error {
	if len(m.With) > 0 {
		return errors.New("one npy array has no room for columns beside the coordinates; use the format npz")
	}
	return nil
}
