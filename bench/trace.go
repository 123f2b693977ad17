package main

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/exp/trace"
)

// timeline is what the execution traces of processes that ran side by side say of their work.
type timeline struct {
	from, to trace.Time // during which all of them ran
	moments  []moment
}

// moment is a change in the number of goroutines that have work, or else a sample of the CPU.
type moment struct {
	at     trace.Time
	change int
	spins  bool     // whether the sample is of a goroutine that only waits for a loop
	stack  []string // embedd's own functions, the innermost first
}

// readTraces reads the traces that $EMBEDD_TRACE has left in a folder. Their clock is the system's
// monotonic one, so they need no aligning.
func readTraces(folder string) *timeline {
	t, paths := &timeline{to: math.MaxInt64}, must(filepath.Glob(filepath.Join(folder, "*.trace")))
	if len(paths) == 0 {
		check(errors.New("there is no trace in " + folder))
	}
	for _, path := range paths {
		t.read(path)
	}
	slices.SortStableFunc(t.moments, func(a, b moment) int { return cmp.Compare(a.at, b.at) })
	return t
}

func (t *timeline) read(path string) {
	file := must(os.Open(path))
	defer file.Close()
	reader := must(trace.NewReader(bufio.NewReader(file)))
	changes, ours := map[trace.GoID][]moment{}, map[trace.GoID]bool{}
	var first, last trace.Time
	for {
		event, err := reader.ReadEvent()
		if errors.Is(err, io.EOF) {
			break
		}
		check(err)
		first, last = cmp.Or(first, event.Time()), event.Time()
		switch event.Kind() {
		case trace.EventStackSample:
			if spins(event.Stack()) {
				t.moments = append(t.moments, moment{at: last, spins: true})
			} else if stack := ownFunctions(event.Stack()); len(stack) > 0 {
				t.moments = append(t.moments, moment{at: last, stack: stack})
			}
		case trace.EventStateTransition:
			if transition := event.StateTransition(); transition.Resource.Kind == trace.ResourceGoroutine {
				id := transition.Resource.Goroutine()
				before, after := transition.Goroutine()
				if change := working(after) - working(before); change != 0 {
					changes[id] = append(changes[id], moment{at: last, change: change})
				}
				ours[id] = ours[id] || isProgram(transition.Stack)
			}
		default:
		}
	}
	for id := range changes {
		if ours[id] {
			t.moments = append(t.moments, changes[id]...)
		}
	}
	t.from, t.to = max(t.from, first), min(t.to, last)
}

// working returns 1 for a goroutine that has work: it runs, waits for a core, or is in a system call.
func working(state trace.GoState) int {
	if state == trace.GoRunning || state == trace.GoRunnable || state == trace.GoSyscall {
		return 1
	}
	return 0
}

// isProgram reports whether a goroutine's stack shows the program at work, and not the collector,
// the tracer, the profiler or the wait for signals. Its outermost function tells, since those open files too.
func isProgram(stack trace.Stack) bool {
	outermost := "runtime"
	for frame := range stack.Frames() {
		if frame.Func != "runtime.main" && frame.Func != "runtime.goexit" {
			outermost = frame.Func
		}
	}
	return !strings.HasPrefix(outermost, "runtime") && !strings.HasPrefix(outermost, "os/signal")
}

func spins(stack trace.Stack) bool {
	for frame := range stack.Frames() {
		if strings.HasSuffix(frame.Func, "/par.nextJob") || strings.HasSuffix(frame.Func, "/par.(*job).wait") {
			return true
		}
	}
	return false
}

func ownFunctions(stack trace.Stack) (names []string) {
	for frame := range stack.Frames() {
		if strings.Contains(frame.Func, "/embedd/") && !strings.Contains(frame.Func, "/num/par.") || strings.Contains(frame.Func, "nats-io") || strings.Contains(frame.Func, "/badger/") {
			names = append(names, frame.Func[strings.LastIndex(frame.Func, "/")+1:])
		}
	}
	return names
}

// serial returns the share of the wall time in which at most one goroutine had work, which spinning is not, and the
// samples of the CPU from those stretches and from all.
func (t *timeline) serial() (wall share, stacks [][]string, samples int) {
	const samplePeriod = 10 * time.Millisecond
	var alone time.Duration
	busy, since := 0, t.from
	for _, m := range t.moments {
		now := min(max(m.at, t.from), t.to)
		if busy <= 1 {
			alone += now.Sub(since)
		}
		busy, since = busy+m.change, now
		if m.spins && now == m.at && busy > 1 {
			alone += samplePeriod / time.Duration(busy-1)
		}
		if m.stack != nil && now == m.at {
			if samples++; busy <= 1 {
				stacks = append(stacks, m.stack)
			}
		}
	}
	if busy <= 1 {
		alone += t.to.Sub(since)
	}
	return share(ratio(alone, t.to.Sub(t.from))), stacks, samples
}

// explain prints the functions in which the serial time went.
func (t *timeline) explain() {
	wall, stacks, samples := t.serial()
	table("time", "serial share", "CPU in it, of all")
	row(t.to.Sub(t.from), wall, share(float64(len(stacks))/float64(samples)))
	own, within := map[string]int{}, map[string]int{}
	for _, stack := range stacks {
		own[stack[0]]++
		for _, name := range slices.Compact(slices.Sorted(slices.Values(stack))) {
			within[name]++
		}
	}
	table("serial, with its callees", "by itself", "function")
	for _, name := range slices.SortedFunc(maps.Keys(within), func(a, b string) int { return cmp.Or(within[b]-within[a], cmp.Compare(a, b)) }) {
		if 500*within[name] >= samples {
			row(share(float64(within[name])/float64(samples)), share(float64(own[name])/float64(samples)), name)
		}
	}
}
