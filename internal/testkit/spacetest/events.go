package spacetest

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

func Names(prefix string, n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprint(prefix, i)
	}
	return ids
}

// Edge returns an event; more is further fields, each after a comma.
func Edge(a, b string, more ...string) string {
	return fmt.Sprintf(`{"op":"edge","source":%q,"target":%q%s}`, a, b, strings.Join(more, ""))
}

func Deletion(id string) string { return fmt.Sprintf(`{"op":"delete_node","id":%q}`, id) }

func Deletions(ids []string) (events []string) {
	for _, id := range ids {
		events = append(events, Deletion(id))
	}
	return events
}

func Path(ids ...string) (events []string) {
	for k := 1; k < len(ids); k++ {
		events = append(events, Edge(ids[k-1], ids[k]))
	}
	return events
}

func Ring(ids []string) []string { return Path(append(slices.Clone(ids), ids[0])...) }

func Star(hub string, leaves []string, more ...string) (events []string) {
	for _, leaf := range leaves {
		events = append(events, Edge(hub, leaf, more...))
	}
	return events
}

func Clique(ids []string) (events []string) {
	for k, id := range ids {
		events = append(events, Star(id, ids[:k])...)
	}
	return events
}

func Grid(side int, more ...string) (events []string) {
	ids := Names("g", side*side)
	for i, id := range ids {
		if i%side > 0 {
			events = append(events, Edge(id, ids[i-1], more...))
		}
		if i >= side {
			events = append(events, Edge(id, ids[i-side], more...))
		}
	}
	return events
}

// LinkedGroups returns loosely linked random graphs on a0, a1, ..., b0, b1, ...
func LinkedGroups(count, size int) (events []string) {
	random := rand.New(rand.NewPCG(1, 1))
	for c := range count {
		ids, next := Names(string(rune('a'+c)), size), Names(string(rune('a'+(c+1)%count)), size)
		events = append(events, append(Ring(ids), Edge(ids[0], next[1]), Edge(ids[2], next[3]))...)
		for range 3 * size {
			events = append(events, Edge(ids[random.IntN(size)], ids[random.IntN(size)]))
		}
	}
	return events
}

func WithVector(id string, v ...float32) string {
	text, _ := json.Marshal(v)
	return fmt.Sprintf(`{"op":"node","id":%q,"vector":%s}`, id, text)
}

func Tie(a string, i int, b string, j int) string {
	return fmt.Sprintf(`{"op":"edge","source":"%s%d","target":"%s%d"}`, a, i, b, j)
}
