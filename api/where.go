package api

import (
	"bytes"
	"encoding/json"
)

// Where selects nodes. All of its entries must hold. A key is attrs.NAME, state, cluster, degree,
// novelty or time. A value is a literal, a list of which any will do, or a map of operators:
//
//	api.Where{"attrs.kind": "film", "attrs.year": map[string]any{"gte": 1990}}
//
// docs/queries.md has the rules.
type Where map[string]any

// UnmarshalJSON implements json.Unmarshaler. Numbers become json.Number, so that large integers
// keep their digits.
func (w *Where) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if first, err := decoder.Token(); err != nil || first != json.Delim('{') {
		return Errorf(BadRequest, `"where" is an object such as {"attrs.kind":"film"}, not %.40s`, data)
	}
	entries := Where{}
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return err
		}
		key, _ := token.(string)
		if _, twice := entries[key]; twice {
			return Errorf(BadRequest, `"where" has the key %.60q twice; give it one object with all of its operators`, key)
		}
		var value any
		if err := decoder.Decode(&value); err != nil {
			return err
		}
		entries[key] = value
	}
	*w = entries
	return nil
}

// Corners are the points of the map that make a box or a polygon.
type Corners [][]float32

// UnmarshalJSON implements json.Unmarshaler. It refuses null as a coordinate, which would read as 0.
func (c *Corners) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if json.Unmarshal(data, (*[][]float32)(c)) != nil || bytes.Contains(data, []byte("null")) {
		return Errorf(BadRequest, "a box or a polygon is a list of corners such as [[0,0],[2,1]], not %.40s", data)
	}
	return nil
}
