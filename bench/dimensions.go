package main

import (
	"fmt"
	"os/exec"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// dimensions times embed in many dimensions, and under distances on vectors.
func (b *bench) dimensions() {
	embed := func(path string, args ...string) time.Duration {
		return b.repeat(func() measured {
			args := append([]string{"embed", path, "-o", b.folder + "/map.npy"}, args...)
			_, m := execute(exec.CommandContext(b.ctx, b.binary, args...))
			return m
		}).took
	}
	table("data", "dim 2", "dim 64", "times dim 2", "dim 256")
	for _, name := range b.wanted("facebook", "20,000 text-like vectors") {
		path := b.textLikeFile(20_000)
		if name == "facebook" {
			path = must(testbed.Open(name)).Path
		}
		in := func(dim int) time.Duration { return embed(path, "--dim", fmt.Sprint(dim)) }
		flat, deep := in(2), in(64)
		row(name, flat, deep, ratio(deep, flat), in(256))
	}
	few := embed(b.textLikeFile(5000), "--preserve", api.Distances)
	many := embed(b.textLikeFile(50_000), "--preserve", api.Distances)
	table("under `distances`: 5,000 text-like vectors", "50,000", "ratio")
	row(few, many, ratio(many, few))
}
