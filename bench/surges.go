package main

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/testkit/tickets"
)

// surges streams a month of 300 items a day. From there, for each of some labels, it sends a day with 70 more of that
// label, and then an ordinary one.
func (b *bench) surges() {
	const days, extra, trials = 30, 70, 15
	table("set", "window", "snapshots a day", "false alarms in the month", "surges announced that day", "in several clusters", "announced again", "other alarms", "extra items by then, median")
	for _, name := range b.wanted("clinc150", "packages") {
		set := b.steadyItems(name)
		stream := tickets.Stream{PerDay: 300}
		for i, label := range set.Labels {
			stream.Items = append(stream.Items, tickets.Item{Text: set.Texts[i], Vector: set.Vectors[i], Label: label})
		}
		for _, pace := range []struct {
			window string
			solves int
		}{{"off", 1}, {"7d", 1}, {"off", 6}, {"7d", 6}} {
			stream.SolvesPerDay, stream.Settings = pace.solves, map[string]any{"metric": "cosine", "window": pace.window}
			month := must(tickets.Start(stream))
			for range days {
				check(month.Day(b.ctx))
			}
			labels := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(set.Labels))), func(label string) bool { return len(month.Spare(label, extra)) < extra })
			var several, again, others int
			var delays []int
			for trial := range trials {
				label, r := labels[trial*len(labels)/trials], must(month.Fork())
				check(r.Day(b.ctx, r.Spare(label, extra)...))
				check(r.Day(b.ctx))
				own := slices.DeleteFunc(slices.Clone(r.Announced), func(a tickets.Announcement) bool { return a.Label != label })
				if others += len(r.Announced) - len(own); len(own) > 0 && own[0].Day == days {
					delays, several = append(delays, own[0].Extras), several+min(1, len(own)-1)
				}
				if slices.ContainsFunc(own, func(a tickets.Announcement) bool { return a.Repeated }) {
					again++
				}
			}
			slices.Sort(delays)
			row(name, pace.window, pace.solves, len(month.Announced), fmt.Sprint(len(delays), " of ", trials), several, again, others, append(delays, 0)[len(delays)/2])
		}
	}
}
