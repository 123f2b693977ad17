package api

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxVector is the greatest length of a vector.
const MaxVector = 8192

// The values of Settings.Metric.
const (
	Euclidean = "euclidean"
	Cosine    = "cosine"
)

// Vector is a node's position in the space that the map depicts. In JSON it is an
// array of numbers, or base64 of little-endian float32, which is how it is written.
type Vector []float32

// MarshalText gives the base64.
func (v Vector) MarshalText() ([]byte, error) { return v.AppendText(nil) }

// AppendText implements encoding.TextAppender.
func (v Vector) AppendText(dst []byte) ([]byte, error) {
	var raw [3 * 256]byte // whole groups of base64, and whole values
	for values := range slices.Chunk(v, len(raw)/4) {
		for k, f := range values {
			binary.LittleEndian.PutUint32(raw[4*k:], math.Float32bits(f))
		}
		dst = base64.StdEncoding.AppendEncode(dst, raw[:4*len(values)])
	}
	return dst, nil
}

// UnmarshalJSON implements json.Unmarshaler. It takes only vectors that pass Check.
func (v *Vector) UnmarshalJSON(data []byte) (err error) {
	switch text := bytes.TrimSpace(data); {
	case string(text) == "null":
		return nil
	case bytes.HasPrefix(text, []byte("[")):
		*v, err = parseNumbers(strings.TrimSuffix(string(text[1:]), "]"))
	case bytes.HasPrefix(text, []byte(`"`)):
		*v, err = parseBase64(bytes.TrimSuffix(text[1:], []byte(`"`)))
	default:
		err = Errorf(BadRequest, "a vector is an array of numbers or a base64 string, not %.40s", text)
	}
	if err != nil {
		return err
	}
	return v.Check()
}

// Check returns an error unless the vector has 1 to MaxVector finite values.
func (v Vector) Check() error {
	if err := checkLength(len(v)); err != nil {
		return err
	}
	for k, f := range v {
		if f-f != 0 {
			return Errorf(BadRequest, "value %d of the vector is %v, which is not finite", k, f)
		}
	}
	return nil
}

func checkLength(n int) error {
	switch {
	case n == 0:
		return Errorf(BadRequest, "a vector cannot be empty")
	case n > MaxVector:
		return Errorf(TooLarge, "the vector has %d values; the limit is %d", n, MaxVector)
	}
	return nil
}

func parseNumbers(list string) (Vector, error) {
	if strings.TrimSpace(list) == "" {
		return nil, nil
	}
	n := 1 + strings.Count(list, ",")
	if err := checkLength(n); err != nil {
		return nil, err
	}
	v := make(Vector, 0, n)
	for item := range strings.SplitSeq(list, ",") {
		item = strings.TrimSpace(item)
		f, err := strconv.ParseFloat(item, 32)
		if errors.Is(err, strconv.ErrRange) {
			return nil, Errorf(BadRequest, "value %d of the vector, %.40s, overflows float32", len(v), item)
		} else if err != nil {
			return nil, Errorf(BadRequest, "value %d of the vector, %.40s, is not a number", len(v), item)
		}
		v = append(v, float32(f))
	}
	return v, nil
}

// escapes are those that JSON and base64 encoders put into such text.
var escapes = strings.NewReplacer(`\/`, "/", `\u002b`, "+", `\u002B`, "+", `\u003d`, "=", `\u003D`, "=", `\n`, "", `\r`, "")

func parseBase64(text []byte) (Vector, error) {
	if bytes.IndexByte(text, '\\') >= 0 {
		text = []byte(escapes.Replace(string(text)))
	}
	if text = bytes.TrimRight(text, "="); len(text) > 8*MaxVector {
		return nil, checkLength(len(text) * 3 / 16)
	}
	var room [8 << 10]byte
	raw, err := base64.RawStdEncoding.AppendDecode(room[:0], text)
	if err != nil {
		raw, err = base64.RawURLEncoding.AppendDecode(room[:0], text)
	}
	if err != nil || len(raw)%4 != 0 {
		return nil, Errorf(BadRequest, "a vector given as text must be base64 of little-endian float32, four bytes each")
	}
	v := make(Vector, len(raw)/4)
	for k := range v {
		v[k] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*k:]))
	}
	return v, nil
}
