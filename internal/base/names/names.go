// Package names derives the NATS names of a deployment from its prefix.
package names

import (
	"fmt"
	"regexp"
	"strings"
)

// Prefix is the first part of every subject of a deployment.
type Prefix string

var validPrefix = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}(\.[A-Za-z0-9_-]{1,64}){0,2}$`)

// Check returns an error unless the prefix can start subjects and name streams.
func (p Prefix) Check() error {
	if !validPrefix.MatchString(string(p)) {
		return fmt.Errorf("the prefix %q is not valid: use letters, digits, _ and -, in up to three parts joined by dots", string(p))
	}
	return nil
}

// The kinds of subject. Each is followed by the name of a space.
const (
	Events    = "events"
	Control   = "control"
	Query     = "query"
	Snapshots = "snapshots"
	Placed    = "placed"
	Rejected  = "rejected"
	Admin     = "admin" // followed by a task
	Jobs      = "jobs"  // followed by a job's id
)

// RetryWindow follows Query in the place of a space and a verb, to ask for the log's retry window.
const RetryWindow = "retry_window"

// Kinds lists them all.
var Kinds = []string{Events, Control, Query, Snapshots, Placed, Rejected, Admin, Jobs}

// Subject returns the subject of a kind for a space.
func (p Prefix) Subject(kind, space string) string { return string(p) + "." + kind + "." + space }

// Split undoes Subject.
func (p Prefix) Split(subject string) (kind, space string) {
	kind, space, _ = strings.Cut(strings.TrimPrefix(subject, string(p)+"."), ".")
	return kind, space
}

// Flat returns the prefix without dots, for names that cannot have any.
func (p Prefix) Flat() string { return strings.ReplaceAll(string(p), ".", "_") }

// Stream returns the name of the stream that keeps a kind of subject.
func (p Prefix) Stream(kind string) string { return strings.ToUpper(p.Flat() + "_" + kind) }

// WorkBucket returns the name of the object store with the daemons' own files.
func (p Prefix) WorkBucket() string { return p.Flat() + "-work" }

// TeamBucket returns the name of the key-value store with the lease and the members.
func (p Prefix) TeamBucket() string { return p.Flat() + "-team" }

// Bucket returns the name of the object store with the snapshots.
func (p Prefix) Bucket() string { return p.Flat() + "-snapshots" }
