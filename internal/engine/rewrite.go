package engine

import (
	"context"
	"fmt"
	"iter"
	"runtime/debug"
	"sync"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/space"
)

// rewriter replaces a space's stored records by its state, beside the lane. It does so once the
// records have outgrown the state, which costs a constant for each event, and on request if
// they name deleted nodes.
type rewriter struct {
	*shared
	name string

	mu      sync.Mutex
	claimed bool          // a rewrite is due or under way; there is one at a time
	last    chan struct{} // closed when the one that began last has ended; nil before the first
	failed  time.Time     // when one last met a bug
}

// claim reports whether the batch that is being flushed should be followed by a rewrite.
func (r *rewriter) claim(b *batch, namesDeleted bool) bool {
	const afterBug = 10 * time.Minute
	r.mu.Lock()
	defer r.mu.Unlock()
	stored := int64(r.Store.Size(r.name))
	outgrown := stored > b.dumped*3/2+1<<20
	asked := len(b.erasing) > 0 && namesDeleted
	// The lane of a dropped space may have retired, and the records then be another lane's.
	possible := !r.claimed && b.effects.Dump == nil && b.effects.View.Exists() && time.Since(r.failed) > afterBug
	if possible && (outgrown || asked) && r.HasRoom(min(stored, b.dumped)) {
		r.claimed = true
		return true
	}
	return false
}

// follow comes right after a batch's commit. It starts the rewrite that was claimed, and answers
// the batch's requests once all rewrites so far have ended.
func (r *rewriter) follow(b *batch) {
	if b.dump == nil && len(b.erasing) == 0 {
		return
	}
	dump, requests, done := b.dump, b.erasing, make(chan struct{})
	var finish func(context.Context, iter.Seq[[]byte]) error
	if dump != nil {
		finish = r.Store.BeginRewrite(r.name)
	}
	r.mu.Lock()
	before := r.last
	r.last = done
	r.mu.Unlock()
	r.group.start(func(ctx context.Context) (err error) {
		defer close(done)
		if before != nil {
			<-before
		}
		if dump != nil {
			err = r.group.write(func() error { return r.write(ctx, finish, dump) })
		}
		for _, request := range requests {
			close(request)
		}
		return err
	})
}

// write survives a bug, since the old records still hold everything.
func (r *rewriter) write(ctx context.Context, finish func(context.Context, iter.Seq[[]byte]) error, dump *space.Dump) error {
	task := health.Task{Name: fmt.Sprintf("rewriting the records of the space %q", r.name), Space: r.name}
	r.Health.Report(task, nil)
	defer func() {
		cause := recover()
		r.mu.Lock()
		defer r.mu.Unlock()
		r.claimed = false
		if cause != nil {
			r.failed = time.Now()
			r.Log.Error().Str("space", r.name).Bytes("stack", debug.Stack()).Msg("a rewrite panicked")
			r.Health.Report(task, fmt.Errorf("a bug in embedd: %v", cause))
		}
	}()
	return finish(ctx, dump.Records())
}

func (r *rewriter) busy() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.claimed
}

// await returns once the rewrites that have begun have ended.
func (r *rewriter) await() {
	r.mu.Lock()
	last := r.last
	r.mu.Unlock()
	if last != nil {
		<-last
	}
}
