package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func clustersCommand() *cobra.Command {
	var req api.ClustersRequest
	command := &cobra.Command{
		Use: "clusters", Short: "Show the clusters, the largest first", Args: cobra.NoArgs,
		Example: "  embedd clusters\n  embedd clusters --parent 7\n  embedd clusters --resting\n  embedd list --where cluster=7",
	}
	addVersionFlag(command, &req.Version)
	command.Flags().IntVar(&req.Parent, "parent", 0, "show the parts of this cluster")
	command.Flags().BoolVar(&req.Resting, "resting", false, "show your names that no cluster has now")
	command.Flags().IntVar(&req.Limit, "limit", 0, "the most clusters (default 1000)")
	command.Flags().StringVar(&req.Cursor, "cursor", "", "go on where an earlier page ended")
	return clientCommand(command, func(s *session, _ []string) error {
		req.Request = s.request
		reply, err := s.Clusters(s.Context(), req)
		if err != nil {
			return err
		}
		err = s.show(reply, func(t table) {
			if req.Resting {
				showResting(t, reply.Clusters)
				return
			}
			t.row("id", "name", "size", "added", "since", "parts", "terms", "examples")
			for _, c := range reply.Clusters {
				t.row(c.ID, c.Name, c.Size, c.Added, c.Since, c.Parts, firstOf(c.Terms, 5), firstOf(c.Examples, 3))
			}
		})
		switch {
		case s.json:
		case reply.Next != "":
			tell(command, "there are more; go on with --cursor %s", reply.Next)
		case len(reply.Clusters) == 0 && req.Resting:
			tell(command, "each of your names is on a cluster")
		case len(reply.Clusters) == 0 && req.Parent == 0:
			tell(command, "there are none; they come with a snapshot (embedd solve --wait), unless clusters.auto is false")
		}
		return err
	})
}

func showResting(t table, names []api.Cluster) {
	t.row("id", "name", "ended", "within")
	for _, c := range names {
		within, _ := standingText(c.Within, nil)
		t.row(c.ID, c.Name, c.Ended, within)
	}
}

func firstOf(texts []string, count int) string {
	return strings.Join(texts[:min(len(texts), count)], ", ")
}

func nameCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "name CLUSTER [NAME]", Short: "Name a cluster, or remove your name for it", Args: cobra.RangeArgs(1, 2),
		Example: "  embedd name 7 'display fonts'\n  embedd name 7",
	}
	return clientCommand(command, func(s *session, args []string) error {
		id, err := strconv.Atoi(args[0])
		if err != nil || id < 1 {
			return usagef("%q is not the id of a cluster; embedd clusters lists them", args[0])
		}
		event := api.Event{Op: api.OpNameCluster, Cluster: id, Remove: []string{"name"}}
		if len(args) == 2 && args[1] != "" {
			event.Name, event.Remove = args[1], nil
		}
		return s.apply(event)
	})
}

// clusterNews says in words what a snapshot has done to the clusters, a line for each change.
func clusterNews(c *api.ClusterChanges) (lines []string) {
	const mostLines = 20
	if c == nil {
		return nil
	}
	called := func(ids ...int) string {
		names := make([]string, len(ids))
		for k, id := range ids {
			if names[k] = strconv.Itoa(id); c.Names[id] != "" {
				names[k] += fmt.Sprintf(" (%s)", c.Names[id])
			}
		}
		return strings.Join(names, " and ")
	}
	for _, id := range c.Surging {
		lines = append(lines, fmt.Sprintf("cluster %s is surging", called(id)))
	}
	for _, merge := range c.Merged {
		lines = append(lines, fmt.Sprintf("clusters %s merged into %d", called(merge.From...), merge.Into))
	}
	for _, split := range c.Split {
		lines = append(lines, fmt.Sprintf("cluster %d split into %s", split.From, called(split.Into...)))
	}
	for _, id := range c.Gone {
		lines = append(lines, fmt.Sprintf("cluster %s is gone", called(id)))
	}
	for _, id := range c.Born {
		lines = append(lines, fmt.Sprintf("cluster %s was born", called(id)))
	}
	for _, id := range c.Back {
		lines = append(lines, fmt.Sprintf("cluster %s is back", called(id)))
	}
	if more := len(lines) - mostLines; more > 1 {
		lines = append(lines[:mostLines], fmt.Sprintf("and %d more changes; --json has them all", more))
	}
	return lines
}

// standingText returns a node's cluster and novelty, each as a cell of a table.
func standingText(cluster int, novelty *float64) (clusterText, noveltyText string) {
	clusterText, noveltyText = "-", "-"
	if cluster != 0 {
		clusterText = strconv.Itoa(cluster)
	}
	if novelty != nil {
		noveltyText = fmt.Sprintf("%.3f", *novelty)
	}
	return clusterText, noveltyText
}
