package capacity

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/stream"
)

const mb = 1 << 20

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func ownDisk(free int64) DiskSeen {
	return DiskSeen{Disk: Disk{Free: free * mb, Floor: 100 * mb}, OwnsLog: true}
}

func otherDisk(free int64) DiskSeen { return DiskSeen{Disk: Disk{Free: free * mb, Floor: 100 * mb}} }

// nats returns a look at a log that is closed for a reason, or not, with some changes.
func nats(closedFor Reason, changes ...func(*NATSSeen)) NATSSeen {
	seen := NATSSeen{Room: stream.Room{ClosedFor: string(closedFor)}}
	for _, change := range changes {
		change(&seen)
	}
	return seen
}

func fitted(o *NATSSeen)    { o.Probed, o.Fitted = true, true }
func refused(o *NATSSeen)   { o.Probed = true }
func starved(o *NATSSeen)   { o.Starved = true }
func othersFit(o *NATSSeen) { o.OthersFit = true }

// logOf gives the log some messages of 1 MB, and a limit of 800.
func logOf(messages int64) func(*NATSSeen) {
	return func(o *NATSSeen) {
		o.Last, o.LogMessages, o.LogBytes = uint64(messages), stream.Gauge{Used: messages}, stream.Gauge{Used: messages * mb, Limit: 800 * mb}
	}
}

func accountOf(used int64) func(*NATSSeen) {
	return func(o *NATSSeen) { o.Account = stream.Gauge{Used: used * mb, Limit: 800 * mb} }
}

func TestTheLogIsClosedAndOpened(t *testing.T) {
	type step struct {
		second  int
		seen    Observation
		want    Actions
		refusal Reason
	}
	firstProbe := Actions{Probe: 2*mb + 64<<10, Ballast: 2 * mb}
	for name, steps := range map[string][]step{
		"the disk with the log": {
			{seen: ownDisk(100), want: Actions{Reserve: true}},
			{seen: nats("")},
			{seen: ownDisk(99), want: Actions{Release: true}},
			{seen: nats(""), want: Actions{Close: LogDisk}, refusal: LogDisk},
			{seen: nats(""), want: Actions{Close: LogDisk}, refusal: LogDisk}, // closing has failed
			{seen: LogSet{}, refusal: LogDisk},
			{seen: ownDisk(149), refusal: LogDisk},
			{seen: nats(LogDisk), refusal: LogDisk},
			{seen: ownDisk(150), want: Actions{Reserve: true}, refusal: LogDisk},
			{seen: nats(LogDisk), want: Actions{Open: true}, refusal: LogDisk},
			{seen: LogSet{}},
		},
		"what is not applied counts as stored": {
			{seen: ownDisk(130), want: Actions{Reserve: true}},
			{seen: nats("", logOf(40))},
			{seen: DiskSeen{Disk: ownDisk(130).Disk, OwnsLog: true, Applied: 10}},
			{seen: DiskSeen{Disk: ownDisk(130).Disk, OwnsLog: true, Applied: 9}, want: Actions{Release: true}},
		},
		"only the daemon with the server opens for its disk": {
			{seen: otherDisk(900), want: Actions{Reserve: true}},
			{seen: nats(LogDisk), refusal: LogDisk},
		},
		"one disk of several": {
			{seen: otherDisk(99), want: Actions{Release: true}},
			{seen: nats("", othersFit, fitted)},
			{seen: nats(""), want: Actions{Close: AllDisks}, refusal: AllDisks},
			{seen: nats(AllDisks, othersFit), want: Actions{Open: true}, refusal: AllDisks},
		},
		"the log's limit": {
			{seen: ownDisk(9000), want: Actions{Reserve: true}},
			{seen: nats("", logOf(700))},
			{seen: nats("", logOf(701)), want: Actions{Close: LogLimit}, refusal: LogLimit},
			{seen: nats(LogLimit, logOf(651)), refusal: LogLimit},
			{seen: nats(LogLimit, logOf(650)), want: Actions{Open: true}, refusal: LogLimit},
		},
		"the account's limit": {
			{seen: nats("", accountOf(700)), want: firstProbe},
			{seen: nats("", accountOf(700), fitted)},
			{seen: nats("", accountOf(701)), want: Actions{Close: Account, DropBallast: true}, refusal: Account},
			{seen: nats(Account, accountOf(651)), refusal: Account},
			{seen: nats(Account, accountOf(650)), want: Actions{Probe: 4 * mb, Ballast: 2 * mb}, refusal: Account},
			{seen: nats(Account, accountOf(650), fitted), want: Actions{Open: true}, refusal: Account},
		},
		"the server's limit, which only refused writes show": {
			{seen: nats("", fitted)},
			{seen: nats("", starved), want: Actions{Close: Account, DropBallast: true}, refusal: Account},
			{seen: nats(Account), want: Actions{Probe: 4 * mb, Ballast: 2 * mb}, refusal: Account},
			{seen: nats(Account, refused), want: Actions{DropBallast: true}, refusal: Account},
			{second: 1, seen: nats(Account), refusal: Account},
			{second: 2, seen: nats(Account), want: Actions{Probe: 4 * mb, Ballast: 2 * mb}, refusal: Account},
		},
		"a log that another release has closed": {
			{seen: ownDisk(99), want: Actions{Release: true}},
			{seen: nats("some words"), want: Actions{Close: LogDisk}, refusal: LogDisk},
			{seen: ownDisk(900), want: Actions{Reserve: true}, refusal: LogDisk},
			{seen: nats("some words"), want: Actions{Open: true}, refusal: "some words"},
		},
	} {
		var s State
		for k, step := range steps {
			if got := s.Step(start.Add(time.Duration(step.second)*time.Second), step.seen); got != step.want || s.Refusal() != step.refusal {
				t.Errorf("%s, step %d: got %+v and the refusal %q", name, k, got, string(s.Refusal()))
			}
		}
	}
}

func TestAsLittleIsTrimmedAsMustBe(t *testing.T) {
	const stored, none = 600, 0
	for name, c := range map[string]struct {
		messages        int64
		account         int64 // what others use of it
		misfit, stuck   bool
		seconds         int
		checkpoint      uint64
		window, slowest uint64
		want            uint64
	}{
		"below the checkpoint":                  {messages: 750, checkpoint: 300, window: 700, slowest: stored, want: 300},
		"but not the retry window":              {messages: 750, checkpoint: 300, window: 200, slowest: stored, want: 199},
		"nor what a daemon lacks, while open":   {messages: 600, checkpoint: 300, window: 700, slowest: 100, want: 100},
		"which starts anew, once closed":        {messages: 750, checkpoint: 300, window: 700, slowest: 100, want: 300},
		"without a checkpoint that fits":        {messages: 750, misfit: true, window: 700, slowest: 500, want: 500},
		"but not while there is room":           {messages: 300, misfit: true, window: 700, slowest: 500, want: none},
		"nor in vain":                           {messages: 20, account: 790, misfit: true, window: 700, slowest: 500, want: none},
		"the window, but not at once":           {messages: 750, seconds: 10, checkpoint: 300, window: 1, slowest: stored, want: none},
		"the window at last":                    {messages: 750, seconds: 11, checkpoint: 300, window: 1, slowest: stored, want: 300},
		"only after what lies before it":        {messages: 750, seconds: 11, checkpoint: 300, window: 200, slowest: stored, want: 199},
		"a daemon that stands in the way fails": {messages: 750, seconds: 11, misfit: true, window: 700, stuck: true},
	} {
		var s State
		now := start.Add(time.Duration(c.seconds) * time.Second)
		s.Step(start, nats("", logOf(c.messages), accountOf(c.account), fitted))
		if c.misfit {
			s.Step(start, CheckpointTried{Outcome: TooLarge, Bytes: mb})
		}
		held := Holdings{First: 1, Checkpointed: c.checkpoint, Applied: stored, Stored: stored, Leading: true}
		if got, err := s.PlanTrim(now, held, c.window, c.slowest); got != c.want || (err != nil) != c.stuck {
			t.Errorf("%s: got %d and %v", name, got, err)
		}
	}
}

func TestACheckpointReplacesTheLastOnlyIfItMust(t *testing.T) {
	var s State
	plans := func(second int) (all []Plan) {
		for _, next := range []int64{70, 100, 101, 150, 151} {
			all = append(all, s.PlanCheckpoint(start.Add(time.Duration(second)*time.Second), next, 50, 100))
		}
		return all
	}
	usual := []Plan{Write, Write, Replace, Replace, GiveUp}
	if got := plans(0); !slices.Equal(got, usual) {
		t.Errorf("got %v", got)
	}
	s.Step(start, CheckpointTried{Outcome: Refused, Bytes: 100, Took: time.Second})
	if got := plans(29); !slices.Equal(got, []Plan{Write, Postpone, Postpone, Postpone, Postpone}) || !slices.Equal(plans(30), usual) {
		t.Errorf("after a refusal, got %v", got)
	}
	if !s.Resting(start.Add(9*time.Second)) || s.Resting(start.Add(10*time.Second)) || !s.NeedsCheckpoint(Holdings{First: 1}, nil) {
		t.Error("the next attempt is not due after ten times as long")
	}
	s.Step(start, CheckpointDeleted{})
	s.Step(start, WindowLost(time.Minute))
	if got := s.Notices(start); !slices.Equal(plans(0), usual) || !slices.Equal(got, []Reason{NoCheckpoint, NoRetryWindow}) {
		t.Errorf("after giving up, the notices are %v", got)
	}
	if s.Step(start, Exposure(false)); len(s.Notices(start.Add(time.Minute))) > 0 {
		t.Error("a notice stays")
	}
}

func TestAShortageIsKnownByItsTypeAndNotByItsText(t *testing.T) {
	for err, want := range map[error]Outcome{
		nil:                              Written,
		fmt.Errorf("a put: %w", LogDisk): TooLarge,
		&fs.PathError{Op: "write", Err: syscall.ENOSPC}: TooLarge,
		&jetstream.APIError{ErrorCode: 10023}:           Refused,
		errors.New(LogDisk.Error()):                     Undecided,
	} {
		if got := OutcomeOf(err); got != want {
			t.Errorf("%v gives %v", err, got)
		}
	}
	if failure := api.AsError(Account); failure.Code != api.Unavailable || failure.Message != messages[Account] {
		t.Errorf("a client gets %+v", failure)
	}
}
