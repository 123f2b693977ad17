package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/kernel"
)

func versionCommand() *cobra.Command {
	command := &cobra.Command{Use: "version", Short: "Show the version, and which kernels this processor runs", Args: cobra.NoArgs}
	asJSON := command.Flags().Bool("json", false, "print JSON")
	command.RunE = func(*cobra.Command, []string) error {
		platform := runtime.GOOS + "/" + runtime.GOARCH
		if *asJSON {
			return printJSON(command.OutOrStdout(), map[string]string{"version": release.Version(), "go": runtime.Version(), "platform": platform, "kernels": kernel.Name()})
		}
		_, err := fmt.Fprintf(command.OutOrStdout(), "embedd %s, %s, %s, %s kernels\n", release.Version(), runtime.Version(), platform, kernel.Name())
		return err
	}
	return command
}
