package trends

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// sample is a cluster's arrivals in one period, and those of all clusters.
type sample struct{ count, total int }

// usual is what a cluster's past says of its next sample: a beta-binomial distribution, which is a binomial
// whose share itself varies from period to period.
type usual struct {
	share float64
	// variation is the variance of the share from period to period, over its square.
	variation float64
	// These say how much is known of the share.
	periods, arrivals float64
}

// fit takes samples that have arrivals. The variation between them is Kleinman's estimate by moments, taken a little higher
// where they are few. Without any, the result is the exact prediction under Jeffreys's prior.
func fit(past []sample) usual {
	var count, total, squares float64
	for _, s := range past {
		n := float64(s.total)
		count, total, squares = count+float64(s.count), total+n, squares+n*n
	}
	u := usual{share: (count + 0.5) / (total + 1), periods: float64(len(past)), arrivals: total}
	if weight := total - squares/total - (u.periods - 1); u.periods > 2 && weight > 0 {
		var chiSquared float64
		for _, s := range past {
			chiSquared += u.excess(s) * u.excess(s) / (u.share * (1 - u.share))
		}
		u.variation = max(0, chiSquared/(u.periods-2)-1) * (u.periods - 1) / weight * (1 - u.share) / u.share
	}
	return u
}

// excess is in proportion to a sample's distance from the share, in a binomial's standard deviations.
func (u usual) excess(s sample) float64 {
	return (float64(s.count) - u.share*float64(s.total)) / math.Sqrt(float64(s.total))
}

// usualOf leaves the earlier surges out of a fit, lest they hide the next one. Those are up to a quarter of the samples,
// which the lower ones would reach with less than some chance. It reorders the samples.
func usualOf(past []sample, chance float64) usual {
	all := fit(past)
	slices.SortStableFunc(past, func(a, b sample) int { return cmp.Compare(all.excess(a), all.excess(b)) })
	for kept := len(past) - len(past)/4; kept < len(past); kept++ {
		if lower := fit(past[:kept]); lower.isRare(past[kept], chance) {
			return lower
		}
	}
	return all
}

// isRare reports whether a count as high as a sample's has less than some chance, which must be small.
func (u usual) isRare(s sample, chance float64) bool {
	if u.excess(s) <= 0 {
		return false
	}
	correlation := min(u.variation*u.share/(1-u.share)*(1+1/u.periods)+1/(u.arrivals+2), 0.99) // of two arrivals in one period
	k, n, size := float64(s.count), float64(s.total), 1/correlation-1
	a, b := u.share*size, (1-u.share)*size
	term := math.Exp(mathext.Lbeta(k+a, n-k+b) - mathext.Lbeta(a, b) - mathext.Lbeta(k+1, n-k+1) - math.Log(n+1))
	sum := term
	for ; k < n && sum < chance && term > 1e-12*chance; k++ {
		term *= (n - k) * (k + a) / ((k + 1) * (n - k - 1 + b))
		sum += term
	}
	return sum < chance
}
