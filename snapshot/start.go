package snapshot

import "context"

// unitOf returns the recipe's unit for a job that has passed its check.
func unitOf(job Job) float64 { return job.Options.Unit }

// fromStart returns the map to publish if the user's starts decide it. Otherwise ok is
// false, and the policy decides.
func (r *resolver) fromStart(context.Context) (c candidate, ok bool, err error) {
	return candidate{}, false, nil
}
