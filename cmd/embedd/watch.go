package main

import (
	"context"
	"fmt"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
)

func watchCommand() *cobra.Command {
	var opt client.WatchOptions
	command := &cobra.Command{Use: "watch", Short: "Show snapshots, new clusters and surges as they come", Args: cobra.NoArgs}
	placed := command.Flags().Bool("placed", false, "show placements and deletions too")
	command.Flags().BoolVar(&opt.All, "all", false, "start with the earlier snapshots")
	return clientCommand(command, func(s *session, _ []string) error {
		snapshots, err := s.WatchSnapshots(s.Context(), opt)
		if err != nil {
			return err
		}
		defer snapshots.Stop()
		var placements *client.Watcher[api.Placed]
		if *placed {
			if placements, err = s.WatchPlaced(s.Context()); err != nil {
				return err
			}
			defer placements.Stop()
		}
		tell(command, "watching %s", s.name)
		var output sync.Mutex
		group, ctx := errgroup.WithContext(s.Context())
		group.Go(func() error {
			return relay(ctx, s, &output, snapshots, snapshotRows)
		})
		if *placed {
			group.Go(func() error { return relay(ctx, s, &output, placements, placedRows) })
		}
		if err := group.Wait(); s.Context().Err() == nil {
			return err
		}
		return nil
	})
}

func relay[T any](ctx context.Context, s *session, output *sync.Mutex, w *client.Watcher[T], rows func(table, T)) error {
	for {
		message, err := w.Next(ctx)
		if err != nil {
			return err
		}
		output.Lock()
		err = s.show(message, func(t table) { rows(t, message) })
		output.Unlock()
		if err != nil {
			return err
		}
	}
}

func snapshotRows(t table, e api.Snapshot) {
	t.row(snapshotLine(e))
	for _, line := range clusterNews(e.Clusters) {
		t.row("  " + line)
	}
}

func placedRows(t table, p api.Placed) {
	seq := fmt.Sprint("seq ", p.Seq)
	for _, id := range p.Deleted {
		t.row(seq, "deleted", id)
	}
	for _, n := range p.Nodes {
		cluster, novelty := standingText(n.Cluster, n.Novelty)
		t.row(seq, n.State, n.ID, coordsText(n.Coords), "cluster "+cluster, "novelty "+novelty)
	}
}
