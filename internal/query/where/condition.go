package where

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/base/times"
)

// maxConditions bounds the work that a filter takes for one node.
const maxConditions = 100

var (
	operators = []string{"gt", "gte", "lt", "lte", "not", "exists", "contains", "all"}
	states    = []string{api.StateSolved, api.StatePlaced, api.StatePinned}
)

// condition is what a key's values must meet: either literals, or operators.
type condition struct {
	literals  map[bucket][]value // not nil for a literal or a list
	periods   []times.Period     // in place of the literals, for a time
	orMissing bool               // whether null is among them

	// One and the same value must meet the bounds and contain the text.
	bounds   []bound
	contains *string // folded
	exists   *bool
	not      *condition
	all      []*condition
}

func (c *condition) holds(values []value, exists bool) bool {
	switch {
	case c.literals != nil:
		return c.orMissing && !exists || slices.ContainsFunc(values, c.lists)
	case c.exists != nil && *c.exists != exists:
		return false
	case c.not != nil && c.not.holds(values, exists):
		return false
	}
	for _, part := range c.all {
		if !part.holds(values, exists) {
			return false
		}
	}
	return c.bounds == nil && c.contains == nil || slices.ContainsFunc(values, c.admits)
}

func (c *condition) lists(v value) bool {
	return slices.ContainsFunc(c.literals[v.bucket()], v.equals) || slices.ContainsFunc(c.periods, v.isWithin)
}

func (c *condition) admits(v value) bool {
	for k := range c.bounds {
		if !c.bounds[k].admits(v) {
			return false
		}
	}
	return c.contains == nil || strings.Contains(fold(v.text), *c.contains)
}

// compiler makes the conditions of one filter.
type compiler struct {
	key        string // of the entry at hand
	conditions int
}

func (c *compiler) errorf(format string, args ...any) error {
	return api.Errorf(api.BadRequest, "where %.60q: "+format, append([]any{c.key}, args...)...)
}

func (c *compiler) compile(given gjson.Result) (*condition, error) {
	c.conditions++
	if c.conditions > maxConditions {
		return nil, api.Errorf(api.TooLarge, `"where" has more than %d conditions, which is the limit`, maxConditions)
	}
	if given.IsArray() {
		return c.anyOf(given.Array())
	}
	if !given.IsObject() {
		return c.anyOf([]gjson.Result{given})
	}
	result := new(condition)
	err := c.errorf("the object is empty; give it one of %s", strings.Join(operators, ", "))
	given.ForEach(func(operator, operand gjson.Result) bool {
		err = c.addOperator(result, operator.Str, operand)
		return err == nil
	})
	return result, err
}

func (c *compiler) anyOf(literals []gjson.Result) (*condition, error) {
	if len(literals) > api.MaxPage {
		return nil, api.Errorf(api.TooLarge, "where %.60q: the list has %d values; the limit is %d", c.key, len(literals), api.MaxPage)
	}
	result := &condition{literals: map[bucket][]value{}}
	for _, literal := range literals {
		if literal.Type == gjson.JSON {
			return nil, c.errorf("a list holds text, numbers, true, false or null, not %.40s", literal.Raw)
		}
		v := valueOf(literal)
		if literal.Type == gjson.Null || c.key == Cluster && v.numeric && v.number == 0 {
			result.orMissing = true
			continue
		}
		if c.key == Time {
			period, err := c.period(v)
			if err != nil {
				return nil, err
			}
			result.periods = append(result.periods, period)
			continue
		}
		if err := c.checkValue(v); err != nil {
			return nil, err
		}
		result.literals[v.bucket()] = append(result.literals[v.bucket()], v)
	}
	return result, nil
}

// checkValue refuses what the key's values can never be.
func (c *compiler) checkValue(v value) error {
	switch {
	case c.key == State && !slices.Contains(states, v.text):
		return c.errorf("unknown state %.60q%s", v.text, spelling.Nearest(v.text, states))
	case c.key == Cluster && !v.numeric:
		return c.errorf("it takes the id of a cluster, which is a number, not %.60q", v.text)
	case (c.key == Degree || c.key == Novelty) && !v.numeric:
		return c.errorf("it takes a number, not %.60q", v.text)
	}
	return nil
}

func (c *compiler) addOperator(to *condition, operator string, operand gjson.Result) (err error) {
	isText := operand.Type == gjson.String || operand.Type == gjson.Number
	switch operator {
	case "gt", "gte", "lt", "lte":
		if c.key == State {
			return c.errorf("states have no order, so %q does not apply", operator)
		}
		if !isText || operand.String() == "" {
			return c.errorf("%q takes a number or text, not %.40s", operator, operand.Raw)
		}
		if c.key == Time {
			period, err := c.period(valueOf(operand))
			to.bounds = append(to.bounds, timeBound(operator, period))
			return err
		}
		to.bounds = append(to.bounds, newBound(operator, valueOf(operand)))
		return c.checkValue(valueOf(operand))
	case "contains":
		if !isAttribute(c.key) {
			return c.errorf(`"contains" applies only to attributes`)
		}
		if !isText {
			return c.errorf(`"contains" takes text, not %.40s`, operand.Raw)
		}
		to.contains = new(fold(valueOf(operand).text))
	case "exists":
		if !operand.IsBool() {
			return c.errorf(`"exists" takes true or false, not %.40s`, operand.Raw)
		}
		to.exists = new(operand.Bool())
	case "not":
		to.not, err = c.compile(operand)
	case "all":
		to.all, err = c.each(operand)
	default:
		return c.errorf("unknown operator %.60q%s; the operators are %s", operator, spelling.Nearest(operator, operators), strings.Join(operators, ", "))
	}
	return err
}

func (c *compiler) each(list gjson.Result) (parts []*condition, err error) {
	if !list.IsArray() {
		return nil, c.errorf(`"all" takes a list, not %.40s`, list.Raw)
	}
	for _, given := range list.Array() {
		part, err := c.compile(given)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	return parts, nil
}
