package capacity

import (
	"cmp"

	"github.com/embedd/embedd/api"
)

// Reason is what is short of room, or what was given up for it. The zero value is none. Daemons
// exchange the values, in the log's metadata and in replies, so those never change. As an error a
// reason is api.Unavailable, and names the cause and the remedy.
type Reason string

// The reasons for which the log is closed.
const (
	LogDisk  Reason = "disk"
	AllDisks Reason = "all_disks"
	LogLimit Reason = "log_limit"
	Account  Reason = "account"
)

// The reasons that leave the log open.
const (
	OwnDisk        Reason = "own_disk"
	SnapshotsLimit Reason = "snapshots_limit"
	NoCheckpoint   Reason = "no_checkpoint"
	NoRetryWindow  Reason = "no_retry_window"
)

const onlyDeletions = ", so embedd takes only drop, delete_node and delete_edge; it resumes by itself once there is room; if this lasts, "

var messages = map[Reason]string{
	LogDisk:  "embedd's disk is nearly full" + onlyDeletions + "free some of the disk, or delete data",
	AllDisks: "the disk of every daemon is nearly full" + onlyDeletions + "free some of a disk, or delete data",
	LogLimit: "the event log is near its max_bytes or max_msgs" + onlyDeletions + "raise that limit of the stream, or shorten its retry window",
	Account:  "the NATS account or server is nearly out of storage" + onlyDeletions + "raise max_file or max_file_store, or delete data",

	OwnDisk:        "this daemon's disk is nearly full, so it may fall behind; free some of the disk, or delete data",
	SnapshotsLimit: "the bucket of snapshots is near its max_bytes, so re-solves may fail; raise that limit, lower keep, or drop a space",
	NoCheckpoint: "no checkpoint fits, and the log lacks what came before, so a lost store cannot be rebuilt nor a daemon added until the next checkpoint; " +
		"take a backup, and make room in the work bucket, the NATS account or on the disk, or delete data",
	NoRetryWindow: "the log was trimmed within the retry window to make room, so a retry may count twice if NATS restarts; raise the limit that was reached",
}

// Error gives a value that it does not know, as from another release, as it is.
func (r Reason) Error() string { return cmp.Or(messages[r], string(r)) }

// Unwrap returns the code.
func (r Reason) Unwrap() error { return api.Unavailable }
