// Package modelserver is a server with OpenAI's embeddings route for tests. It can take on the habits
// of the real ones, and counts what it has encoded.
package modelserver

import (
	"cmp"
	"encoding/json"
	"hash/crc32"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/embedd/embedd/api"
)

// Habits are how a server behaves. The zero value takes everything.
type Habits struct {
	// Length is that of its vectors; 0 means 16.
	Length int
	// Key is the one that it asks for. Like OpenAI, it repeats a wrong one.
	Key string
	// A request with more than MostInputs texts gets the status TooMany.
	MostInputs, TooMany int
	// A request with a text of more than MostBytes gets the status TooLong. Without one, the text is cut.
	MostBytes, TooLong int
	// Base64 and Reversed are about the reply's data. FlatErrors puts an error's text at the top.
	Base64, Reversed, FlatErrors bool
	// Intercept sees each request first, and reports whether it has dealt with it.
	Intercept func(w http.ResponseWriter, r *http.Request, texts []string) bool
}

// Server listens on loopback until its test ends.
type Server struct {
	// URL is what a config file should have.
	URL string

	mu       sync.Mutex
	habits   Habits
	requests int
	encoded  map[string]int
}

// Start returns one that listens.
func Start(t testing.TB, habits Habits) *Server {
	s := &Server{habits: habits, encoded: map[string]int{}}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /v1/embeddings", s.serve)
	listener := httptest.NewServer(mux)
	t.Cleanup(listener.Close)
	s.URL = listener.URL + "/v1"
	return s
}

// Set changes the habits.
func (s *Server) Set(habits Habits) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.habits = habits
}

// Counts returns the number of requests, and how often each text has got a vector.
func (s *Server) Counts() (requests int, encoded map[string]int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests, maps.Clone(s.encoded)
}

// Failing returns an Intercept that answers each request with a status and a text.
func Failing(status int, text string) func(http.ResponseWriter, *http.Request, []string) bool {
	return func(w http.ResponseWriter, _ *http.Request, _ []string) bool {
		Habits{}.fail(w, status, text)
		return true
	}
}

// Vector is the model: it counts words by their hashes.
func Vector(text string, length int) []float32 {
	v := make([]float32, length)
	for word := range strings.FieldsSeq(text) {
		v[crc32.ChecksumIEEE([]byte(word))%uint32(length)]++
	}
	return v
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Model  string   `json:"model"`
		Input  []string `json:"input"`
		Format string   `json:"encoding_format"`
	}
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields() // vLLM refuses dimensions
	err := decoder.Decode(&request)
	s.mu.Lock()
	h := s.habits
	s.requests++
	s.mu.Unlock()
	switch texts, given := request.Input, r.Header.Get("Authorization"); {
	case h.Intercept != nil && h.Intercept(w, r, texts):
	case h.Key != "" && given != "Bearer "+h.Key:
		h.fail(w, http.StatusUnauthorized, "wrong key: "+given)
	case err != nil || len(texts) == 0 || slices.Contains(texts, ""):
		h.fail(w, http.StatusBadRequest, "the input is not valid")
	case h.TooMany != 0 && len(texts) > h.MostInputs:
		h.fail(w, h.TooMany, "too many inputs")
	case h.TooLong != 0 && slices.ContainsFunc(texts, func(text string) bool { return len(text) > h.MostBytes }):
		h.fail(w, h.TooLong, "an input is too long")
	default:
		_ = json.NewEncoder(w).Encode(map[string]any{"data": s.encode(h, texts)}) // the client may be gone
	}
}

func (s *Server) encode(h Habits, texts []string) (data []map[string]any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for k, text := range texts {
		s.encoded[text]++
		v := Vector(text[:min(len(text), cmp.Or(h.MostBytes, len(text)))], cmp.Or(h.Length, 16))
		data = append(data, map[string]any{"index": k, "embedding": v})
		if h.Base64 {
			data[k]["embedding"] = api.Vector(v)
		}
	}
	if h.Reversed {
		slices.Reverse(data)
	}
	return data
}

func (h Habits) fail(w http.ResponseWriter, status int, text string) {
	var body any = map[string]string{"message": text}
	if !h.FlatErrors {
		body = map[string]any{"error": body}
	}
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client may be gone
}
