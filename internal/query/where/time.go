package where

import (
	"time"

	"github.com/embedd/embedd/internal/base/times"
)

// A node's time is compared as a number. What a condition gives for it is a period, since a date means all of it.

func timeValue(micros int64) value { return numberValue(float64(micros)) }

func (c *compiler) period(v value) (times.Period, error) {
	p, err := times.ReadPeriod(v.text, time.UTC)
	if err != nil {
		return p, c.errorf("%.60q %v", v.text, err)
	}
	return p, nil
}

// timeBound returns the bound that an operator makes of a period.
func timeBound(operator string, p times.Period) bound {
	if operator == "gt" || operator == "lte" {
		return newBound(operator, timeValue(p.Last))
	}
	return newBound(operator, timeValue(p.First))
}

func (v value) isWithin(p times.Period) bool {
	return float64(p.First) <= v.number && v.number <= float64(p.Last)
}
