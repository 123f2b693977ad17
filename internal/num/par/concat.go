package par

import (
	"context"

	"github.com/embedd/embedd/internal/base/huge"
)

// Concat is slices.Concat, for what the tasks of Map have returned.
func Concat[T any](ctx context.Context, parts [][]T) []T {
	starts := make([]int, len(parts))
	for k, part := range parts {
		starts[k] = len(part)
	}
	all := huge.Make[T](offsets(starts, 0))
	For(ctx, len(parts), func(k int) { copy(all[starts[k]:], parts[k]) })
	return all
}
