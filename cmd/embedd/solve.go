package main

import (
	"context"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wait"
)

func solveCommand() *cobra.Command {
	var req api.SolveRequest
	command := &cobra.Command{Use: "solve", Short: "Ask for a new snapshot", Args: cobra.NoArgs}
	command.Flags().BoolVar(&req.Fresh, "fresh", false, "ignore the old positions")
	command.Flags().BoolVar(&req.Wait, "wait", true, "wait for the snapshot; --wait=false only asks")
	return clientCommand(command, func(s *session, _ []string) error {
		req.Request = s.request
		ctx, done := context.WithCancel(s.Context())
		var progress sync.WaitGroup
		if isTerminal(s.ErrOrStderr()) {
			progress.Go(func() { showProgress(ctx, s) })
		}
		reply, err := s.Solve(ctx, req)
		done()
		if progress.Wait(); err != nil {
			return err
		}
		return s.show(reply, func(t table) {
			if reply.Snapshot == nil {
				t.row("asked for a snapshot after version", reply.Version)
			} else {
				t.row(snapshotLine(*reply.Snapshot))
			}
		})
	})
}

func showProgress(ctx context.Context, s *session) {
	bar := newBar(s.Command, "solving", 1000)
	for wait.Pause(ctx, 200*time.Millisecond) {
		if status, err := s.Status(ctx, api.StatusRequest{}); err == nil && status.Solving != nil {
			_ = bar.Set(int(999 * status.Solving.Done))
		}
	}
	_ = bar.Finish()
}
