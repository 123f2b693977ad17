package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/load"
	"github.com/embedd/embedd/internal/files/picture"
	"github.com/embedd/embedd/internal/query/report"
)

func reportCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "report [FILE...]", Short: "Say how good a map is",
		Long: "Say how good the latest snapshot is. With the files of a graph, judge the layout that --layout names,\n" +
			"from any tool, or else the map that embed would make; that needs no daemon.",
		Example: "  embedd report --group-by team -o report.png\n  embedd report edges.csv --layout umap.csv --nodes people.csv --group-by team",
	}
	var opt report.Options
	flags, files, settings := command.Flags(), addInputFlags(command), addSettingFlags(command)
	flags.StringVar(&opt.GroupBy, "group-by", "", "an attribute, for distortion by group and label accuracy")
	flags.IntVar(&opt.Limit, "limit", 10, "how many of the worst pairs and nodes")
	flags.BoolVar(&opt.Rescale, "rescale", false, "score a layout after the rescaling that gives it the least stress")
	holdout := flags.Float64("holdout", 0.1, "the share of the pairs to hold out of a trial solve and a trial of suggest; with --layout, 0")
	layout, output := flags.String("layout", "", "a file with the nodes' coordinates"), flags.StringP("output", "o", "", "also draw the figures, as .png or .svg")
	show := func(s *session, reply any, r api.Report) error {
		if *output != "" {
			if err := writeCharts(command, *output, strings.ToLower(filepath.Ext(*output))[1:], picture.ReportCharts(r)); err != nil {
				return err
			}
		}
		return s.show(reply, reportRows(r))
	}
	ask := clientCommand(command, func(s *session, _ []string) error {
		opt.Request = s.request
		reply, err := s.Report(s.Context(), opt.ReportRequest)
		if err != nil {
			return err
		}
		return show(s, reply, reply.Report)
	}).RunE
	command.RunE = func(_ *cobra.Command, args []string) error {
		if opt.Holdout = holdout; *layout != "" && !flags.Changed("holdout") {
			*holdout = 0
		}
		patch, err := settings()
		switch ext := strings.ToLower(filepath.Ext(*output)); {
		case err != nil:
			return err
		case report.Check(opt.ReportRequest) != nil:
			return usageError{report.Check(opt.ReportRequest)}
		case *output != "" && ext != ".png" && ext != ".svg":
			return usagef("-o takes a .png or .svg file; for the figures as text, use --json")
		case len(args) == 0 && (*layout != "" || opt.Rescale || len(patch) > 0 || files.Nodes != nil):
			return usagef("name the graph's file too; a space is judged as it is")
		case len(args) == 0:
			return ask(command, args)
		}
		r, err := reportOnFiles(command, files, args, patch, *layout, opt)
		if err != nil {
			return err
		}
		return show(&session{Command: command, json: flags.Lookup("json").Value.String() == "true"}, r, r)
	}
	return command
}

func reportOnFiles(command *cobra.Command, files *inputFlags, args []string, patch api.Patch, layout string, opt report.Options) (r api.Report, err error) {
	in, err := files.input(command, args)
	if err != nil {
		return r, err
	}
	in.Linked = *opt.Holdout > 0
	g, err := load.Read(command.Context(), in, patch)
	if err == nil && layout != "" {
		err = g.TakeLayout(command.Context(), in, layout)
	} else if err == nil {
		err = solveFile(command, g)
	}
	if err != nil {
		return r, err
	}
	return report.Make(command.Context(), g.Subject(opt.GroupBy), opt)
}

func writeCharts(command *cobra.Command, path, format string, charts picture.Charts) error {
	err := writeFile(path, 0o666, func(w io.Writer) error {
		return charts.Write(w, format)
	})
	if err == nil {
		tell(command, "drew %s", path)
	}
	return err
}

func figure(v float64) string {
	if v >= 1e3 && v < 1e12 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.3g", v)
}

func hitRateRows(t table, h *api.HitRates) {
	which, title := "random", "suggestions"
	if h.Newest {
		which = "of the newest"
	}
	for _, side := range h.Sides {
		var whom, recent string
		if side.Role != "" || len(h.Sides) > 1 {
			whom = fmt.Sprintf("for %ss such as %s: ", cmp.Or(side.Role, "node"), side.Example)
		}
		if side.RecentPopularity != nil {
			recent = fmt.Sprintf("%.2f for recent popularity and ", *side.RecentPopularity)
		}
		t.row(title, fmt.Sprintf("%shit@10 %.2f, against %s%.2f for popularity, on %d %s links held out", whom, side.Suggest, recent, side.Popularity, side.Links, which))
		title = ""
	}
}

func reportRows(r api.Report) func(table) {
	sampled := map[bool]string{true: " (sampled)"}
	return func(t table) {
		d := r.Distribution
		t.row("map", fmt.Sprintf("%d nodes, %d edges", r.Nodes, r.Edges))
		t.row("distortion", fmt.Sprintf("%s on average, by %s, over %d pairs%s", figure(r.Distortion), r.Function, r.Pairs, sampled[r.Sampled && r.Pairs != r.Edges]))
		t.row("", fmt.Sprintf("quartiles %s, %s, %s; 95th percentile %s; greatest %s", figure(d.P25), figure(d.Median), figure(d.P75), figure(d.P95), figure(d.Max)))
		if h := r.HeldOut; h != nil {
			t.row("held out", fmt.Sprintf("%s on %d pairs, against %s on those solved, in a trial on %d nodes%s", figure(h.Distortion), h.Pairs, figure(h.Training), h.Nodes, sampled[h.Sampled]))
		}
		if h := r.Suggestions; h != nil {
			hitRateRows(t, h)
		}
		t.row("stress", fmt.Sprintf("%s, or %s if scaled by %s%s", figure(r.Stress), figure(r.ScaledStress), figure(r.Scale), sampled[r.Sampled]))
		if t.row("neighbourhood precision", figure(r.Precision)+sampled[r.Nodes > 5000]); r.LabelAccuracy != nil {
			t.row("label accuracy", figure(*r.LabelAccuracy)+sampled[r.Nodes >= 100_000]+", for "+r.GroupBy)
		}
		section := func(headers ...any) { t.row(); t.row(headers...) }
		section("worst pairs", "", "distortion", "on the map", "weight", "distance", "")
		for _, p := range r.WorstPairs {
			note := map[bool]string{true: "a shortcut for " + percent(p.Strain) + " of the stress"}[p.Strain > 0]
			t.row(p.Source, p.Target, figure(p.Distortion), figure(p.MapDistance), figure(p.Weight), figure(p.Distance), note)
		}
		section("worst nodes", "distortion", "pairs")
		for _, n := range r.WorstNodes {
			t.row(n.ID, figure(n.Distortion), n.Pairs)
		}
		if len(r.Groups) > 0 {
			section(r.GroupBy, "distortion", "nodes", "pairs")
		}
		for _, g := range r.Groups {
			t.row(g.Value, figure(g.Distortion), g.Nodes, g.Pairs)
		}
		section("graph distance", "error: lower quartile", "median", "upper quartile")
		for k := 0; k < len(r.Errors); k += 1 + len(r.Errors)/10 {
			t.row(figure(r.Errors[k].Distance), figure(r.Errors[k].P25), figure(r.Errors[k].Median), figure(r.Errors[k].P75))
		}
	}
}
