package where

import (
	"encoding/json"
	"maps"
	"strings"
	"unicode/utf8"

	"github.com/embedd/embedd/api"
)

// signs has the operator for each sign of the short form, the longer signs first. Equality has none.
var signs = []struct{ sign, operator string }{
	{">=", "gte"}, {"<=", "lte"}, {"!=", "not"}, {"==", ""}, {"=", ""}, {">", "gt"}, {"<", "lt"}, {"~", "contains"},
}

// Parse reads the terms of a command line or a URL, and checks the filter that they make together.
// A term is a JSON object, KEY, !KEY, or a key, a sign and a value, as in degree>=5.
func Parse(terms []string) (api.Where, error) {
	var w api.Where
	for _, term := range terms {
		entries, err := parseTerm(strings.TrimSpace(term))
		if err != nil {
			return nil, err
		}
		if w == nil {
			w = api.Where{}
		}
		for key, condition := range entries {
			if earlier, twice := w[key]; twice {
				condition = both(earlier, condition)
			}
			w[key] = condition
		}
	}
	_, err := Compile(w)
	return w, err
}

func parseTerm(term string) (w api.Where, err error) {
	if !utf8.ValidString(term) {
		return nil, api.Errorf(api.BadRequest, "where: %.60q is not UTF-8", term)
	}
	if strings.HasPrefix(term, "{") {
		if err := json.Unmarshal([]byte(term), &w); err != nil {
			return nil, api.Errorf(api.BadRequest, "where: %.60q is not valid: %v", term, err)
		}
		return w, nil
	}
	for at := range term {
		for _, s := range signs {
			if text, found := strings.CutPrefix(term[at:], s.sign); found {
				condition, err := parseCondition(s.operator, strings.TrimSpace(text))
				return api.Where{strings.TrimSpace(term[:at]): condition}, err
			}
		}
	}
	key, negated := strings.CutPrefix(term, "!")
	return api.Where{key: map[string]any{"exists": !negated}}, nil
}

// parseCondition reads a value as JSON if it is that, and otherwise as text.
func parseCondition(operator, text string) (any, error) {
	var operand any = text
	isJSON := json.Valid([]byte(text))
	switch {
	case text != "" && strings.ContainsAny(text[:1], "<>=~"):
		return nil, api.Errorf(api.BadRequest, `where: the signs are =, !=, <, <=, >, >= and ~; if the value is %.60q, put it in double quotes`, text)
	case operator == "contains" && !strings.HasPrefix(text, `"`):
	case isJSON:
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(&operand); err != nil {
			return nil, err
		}
	case strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]"):
		return nil, api.Errorf(api.BadRequest, `where: %.60q is no JSON list such as ["a","b"]; if it is text, put it in double quotes`, text)
	}
	if operator == "" {
		return operand, nil
	}
	return map[string]any{operator: operand}, nil
}

// both joins two conditions on one key. Different operators share an object, and so make a range.
func both(a, b any) any {
	first, _ := a.(map[string]any)
	second, _ := b.(map[string]any)
	joined := map[string]any{}
	maps.Copy(joined, first)
	maps.Copy(joined, second)
	if len(first) > 0 && len(second) > 0 && len(joined) == len(first)+len(second) {
		return joined
	}
	return map[string]any{"all": []any{a, b}}
}
