package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/files/load"
	"github.com/embedd/embedd/internal/num/methods"
)

func embedCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "embed FILE...", Short: "Solve a file once and write its map", Args: cobra.MinimumNArgs(1),
		Example: "  embedd embed edges.csv > map.csv\n  embedd embed mesh.mtx --preserve distances --dim 3 -o map.parquet\n" +
			"  embedd embed edges.csv --nodes people.csv --color team -o map.png\n  embedd embed vectors.npy --init umap.csv -o map.csv\n" +
			"  embedd embed tickets.csv --text body -o map.html\n  embedd embed texts.parquet --with cluster,novelty -o map.csv",
	}
	files, out, settings := addInputFlags(command), addOutputFlags(command, "-", "csv"), addSettingFlags(command)
	files.addInit(command)
	deviceFor := addDeviceFlag(command)
	command.RunE = func(_ *cobra.Command, args []string) error {
		patch, err := settings()
		if err != nil {
			return err
		}
		in, err := files.input(command, args)
		if err == nil {
			err = out.check(command)
		}
		if err != nil {
			return err
		}
		gpu, err := deviceFor(args)
		if err != nil {
			return err
		}
		g, err := load.Read(command.Context(), in, patch)
		if err == nil {
			err = out.suits(g.Map)
		}
		if err == nil {
			_, err = gpu.require(command.Context())
		}
		if err != nil {
			return err
		}
		if g.WantClusters = out.needsClusters(); !out.needsEdges(len(g.Map.Nodes), g.EdgeCount) {
			g.Edges, g.Map.OmittedEdges = nil, g.EdgeCount
		}
		if err := solveFile(command, g); err != nil {
			return err
		}
		if g.Edges != nil {
			g.Map.Edges = g.Edges()
		}
		return out.write(command, g.Map)
	}
	return addDryRun(command, files, new(load.Options))
}

func solveFile(command *cobra.Command, g *load.Graph) error {
	started, bar := time.Now(), newBar(command, "solving", 1000)
	ctx, used := device.Track(command.Context())
	err := g.Solve(ctx, func(share float64) { _ = bar.Set(int(999 * share)) }, func(text string) { tell(command, "%s", text) })
	if _ = bar.Finish(); err != nil {
		return err
	}
	what := fmt.Sprintf("%d nodes and %d edges", len(g.Map.Nodes), g.EdgeCount)
	if g.Job.Task.Vectors != nil {
		what += " with their vectors"
	}
	tell(command, "embedded %s in %.2f s, preserving %s, by the method %s, on the device %s",
		what, time.Since(started).Seconds(), g.Settings.Preserve, g.Settings.Method, used.Name())
	return nil
}

// addSettingFlags returns the function that, once the flags are parsed, gives the
// settings that they name.
func addSettingFlags(command *cobra.Command) func() (api.Patch, error) {
	flags, usual := command.Flags(), api.DefaultSettings()
	flags.String("preserve", usual.Preserve, "neighbors or distances")
	flags.Int("dim", usual.Dim, "coordinates per node")
	flags.String("method", usual.Method, "one of "+strings.Join(methods.Names(), ", "))
	complete(command, "method", methods.Names()...)
	flags.Int64("seed", usual.Seed, "the one source of randomness")
	flags.String("metric", usual.Metric, "between vectors: euclidean or cosine")
	flags.IntP("k", "k", usual.K, "neighbours per vector")
	complete(command, "metric", api.Euclidean, api.Cosine)
	set := flags.StringArray("set", nil, "any setting, as KEY=VALUE")
	complete(command, "preserve", api.Neighbors, api.Distances)
	return func() (api.Patch, error) {
		assignments := *set
		for _, name := range []string{"preserve", "dim", "method", "seed", "metric", "k"} {
			if f := flags.Lookup(name); f.Changed {
				assignments = append(assignments, name+"="+f.Value.String())
			}
		}
		return parseSettings(assignments)
	}
}
