package main

import "github.com/spf13/cobra"

func plotCommand() *cobra.Command {
	return mapCommand(&cobra.Command{
		Use: "plot", Short: "Draw the map as PNG or SVG, or as an interactive page",
		Example: "  embedd plot --color team\n  embedd plot -o map.svg --label name --version 7\n  embedd plot -o map.html",
	}, "map.png", "png")
}
