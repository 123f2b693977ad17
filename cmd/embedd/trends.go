package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/embedd/embedd/api"
)

func trendsCommand() *cobra.Command {
	var req api.TrendsRequest
	command := &cobra.Command{
		Use: "trends", Short: "Chart each cluster's arrivals over time, the most surging first", Args: cobra.NoArgs,
		Long: "Chart how many nodes have arrived in each cluster, the most surging first. Each chart rises from zero to its own highest bin.\n" +
			"latest is the count in the last bin, and surge is that count over the one that the cluster's usual share would give.",
		Example: "  embedd trends\n  embedd trends --every 1w --limit 10\n  embedd trends --cluster 7 --every 1h --from 2026-03-02 --zone Europe/Berlin",
	}
	flags := command.Flags()
	flags.Func("every", "the `duration` of a bin, such as 1h, 1d or 1w (default the one of those that suits)", func(text string) error {
		return req.Every.UnmarshalJSON([]byte(strconv.Quote(text)))
	})
	flags.StringVar(&req.Zone, "zone", "", "whose calendar the bins follow, such as Europe/Berlin (default UTC)")
	flags.StringVar((*string)(&req.From), "from", "", "the first date or time (default as far back as fits on a line)")
	flags.StringVar((*string)(&req.To), "to", "", "the last date, or the time to end at (default the latest)")
	flags.IntVar(&req.Bins, "bins", 0, "only so many of the latest bins")
	flags.IntVar(&req.Cluster, "cluster", 0, "only this cluster")
	flags.IntVar(&req.Limit, "limit", 0, "the most clusters (default 1000)")
	complete(command, "every", "1h", "1d", "1w")
	return clientCommand(command, func(s *session, _ []string) error {
		if req.Request = s.request; req.From == "" && req.Bins == 0 && !s.json {
			req.Bins = chartWidth(command)
		}
		reply, err := s.Trends(s.Context(), req)
		if err != nil {
			return err
		}
		if err := s.show(reply, func(t table) { trendRows(t, reply) }); err != nil || s.json {
			return err
		}
		for _, note := range trendNotes(reply) {
			tell(command, "%s", note)
		}
		return nil
	})
}

// chartWidth returns how many bins leave room on a line for the figures and a name.
func chartWidth(command *cobra.Command) int {
	const usual, least, beside = 48, 24, 60
	if file, ok := command.OutOrStdout().(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil {
			return max(least, width-beside)
		}
	}
	return usual
}

// trendRows puts names last, where neither their length nor their direction moves a chart.
func trendRows(t table, r *api.TrendsReply) {
	if len(r.Starts) == 0 {
		return
	}
	row := func(id any, counts []int, surge, name string) {
		t.row(id, sparkline(counts), counts[len(counts)-1], surge, name)
	}
	t.row("id", "arrivals", "latest", "surge", "name")
	row("all", r.Total, "", "")
	for _, c := range r.Clusters {
		surge := fmt.Sprintf("%.1f", c.Surge)
		if c.Surging {
			surge += " surging"
		}
		row(c.ID, c.Counts, surge, c.Name)
	}
}

// sparkline draws counts as bars that rise from zero to the highest. None is a dot, so that one is not mistaken for it.
func sparkline(counts []int) string {
	bars := []rune("·▁▂▃▄▅▆▇█")
	highest, levels := max(slices.Max(counts), 1), len(bars)-1
	var line strings.Builder
	for _, count := range counts {
		line.WriteRune(bars[(count*levels+highest-1)/highest])
	}
	return line.String()
}

// trendNotes says which times the charts cover, and what they leave out.
func trendNotes(r *api.TrendsReply) []string {
	if len(r.Starts) == 0 {
		return []string{"no node has arrived in that time"}
	}
	const day = 24 * time.Hour
	every, layout := r.Every.String(), "2006-01-02 15:04 MST"
	if length := time.Duration(r.Every); length%day == 0 {
		every, layout = fmt.Sprintf("%dd", length/day), time.DateOnly
	}
	notes := []string{fmt.Sprintf("each bar is %s; the first starts at %s, and the last at %s", every, r.Starts[0].Format(layout), r.Starts[len(r.Starts)-1].Format(layout))}
	if r.Partial {
		notes[0] += ", and is not yet full"
	}
	if r.Earlier > 0 {
		notes = append(notes, fmt.Sprintf("%d nodes arrived before the first bar; --from, --bins or a longer --every reach further back", r.Earlier))
	}
	if r.Rough > 0 {
		notes = append(notes, fmt.Sprintf("the first %d bars are rough, since old times are kept less exactly", r.Rough))
	}
	if r.More {
		notes = append(notes, "there are more clusters; give a higher --limit, or a later --from")
	}
	if len(r.Clusters) == 0 {
		notes = append(notes, "there are no clusters; they come with a snapshot (embedd solve --wait), unless clusters.auto is false")
	}
	return notes
}
