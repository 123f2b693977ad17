package encoder

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/testkit/modelserver"
	"github.com/embedd/embedd/internal/text"
)

type habits = modelserver.Habits

func clientOf(t *testing.T, address, key string) *Client {
	t.Helper()
	parsed, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	all, err := Open(map[string]configs.Encoder{"own": {URL: parsed, Model: "m", Key: key}})
	if err != nil {
		t.Fatal(err)
	}
	return all["own"]
}

func someTexts(count int) (texts []string) {
	for k := range count {
		texts = append(texts, fmt.Sprintf("text %d of %d", k, k%7))
	}
	return texts
}

// expect fails unless each text has its vector, but for those at some indexes, which must be refused.
func expect(t *testing.T, texts []string, results []text.Result, err error, refused ...int) {
	t.Helper()
	if err != nil || len(results) != len(texts) {
		t.Fatalf("got %d results for %d texts, and %v", len(results), len(texts), err)
	}
	for k, r := range results {
		want := modelserver.Vector(texts[k], 16)
		if slices.Contains(refused, k) {
			want = nil
		}
		if !slices.Equal(r.Vector, want) || (r.Refusal == "") != (want != nil) {
			t.Fatalf("text %d got %+v, want %v", k, r, want)
		}
	}
}

// answering returns the habits of a server that gives one reply to any request with some text, or for "" to all.
func answering(trigger, reply string) habits {
	return habits{Intercept: func(w http.ResponseWriter, _ *http.Request, texts []string) bool {
		hit := trigger == "" || slices.Contains(texts, trigger)
		if hit && reply == "" {
			panic(http.ErrAbortHandler)
		} else if hit {
			_, _ = io.WriteString(w, reply)
		}
		return hit
	}}
}

func TestEachServersHabits(t *testing.T) {
	long := strings.Repeat("x", 200)
	for name, c := range map[string]struct {
		habits
		refusal string
	}{
		"OpenAI":          {habits{Key: "sk-right", MostBytes: 100, TooLong: 400, Reversed: true}, "400 Bad Request: an input is too long"},
		"llama.cpp":       {habits{MostBytes: 100, TooLong: 500}, "500 Internal Server Error: an input is too long"},
		"vLLM":            {habits{MostBytes: 100, TooLong: 400, FlatErrors: true, Base64: true}, "400 Bad Request: an input is too long"},
		"TEI":             {habits{MostInputs: 32, TooMany: 413, MostBytes: 100, TooLong: 424, FlatErrors: true}, "an input is too long"},
		"TEI with 5":      {habits{MostInputs: 5, TooMany: 422}, ""},
		"one at a time":   {habits{MostInputs: 1, TooMany: 413}, ""},
		"null for a text": {answering(long, `{"data":[{"index":0,"embedding":[null]}]}`), "not a number"},
		"zeros":           {answering(long, `{"data":[{"index":0,"embedding":[0,0]}]}`), "all zeros"},
		"hanging up":      {answering(long, ""), "does not answer"},
	} {
		t.Run(name, func(t *testing.T) {
			server, texts, refused := modelserver.Start(t, c.habits), someTexts(100), []int{0, 41, 42, 99}
			for _, k := range refused {
				texts[k] = long
			}
			if c.refusal == "" {
				texts, refused = someTexts(100), nil
			}
			results, err := clientOf(t, server.URL, c.Key).Encode(t.Context(), texts)
			expect(t, texts, results, err, refused...)
			if !strings.Contains(results[0].Refusal, c.refusal) {
				t.Errorf("the refusal is %q", results[0].Refusal)
			}
			if _, encoded := server.Counts(); slices.ContainsFunc(texts, func(text string) bool { return encoded[text] > 1 }) {
				t.Error("a text was encoded twice")
			}
		})
	}
}

func TestASmallerBatchIsRemembered(t *testing.T) {
	server, texts := modelserver.Start(t, habits{MostInputs: 8, TooMany: 413}), someTexts(320)
	results, err := clientOf(t, server.URL, "").Encode(t.Context(), texts)
	expect(t, texts, results, err)
	if requests, _ := server.Counts(); requests > 320/8+6 {
		t.Errorf("it took %d requests", requests)
	}
}

func TestAServerThatFailsForAllRefusesNone(t *testing.T) {
	broken := map[string]habits{
		"no list of embeddings: <html>": answering("", "<html>"),
		"no list of embeddings: off":    answering("", `{"error":"off"}`),
		"0 embeddings for 1 texts":      answering("", `{"data":[]}`),
		"out of range":                  answering("", `{"data":[{"index":1,"embedding":[1]}]}`),
		"not a number":                  answering("", `{"data":[{"index":0,"embedding":[[1,2],[3,4]]}]}`),
		"does not answer":               answering("", ""),
	}
	for _, status := range []int{400, 401, 403, 404, 408, 409, 413, 422, 424, 429, 500, 502, 503} {
		broken[fmt.Sprintf("%d %s: no pooling", status, http.StatusText(status))] = habits{Intercept: modelserver.Failing(status, "no pooling")}
	}
	for want, h := range broken {
		for _, count := range []int{1, 50} {
			server := modelserver.Start(t, h)
			results, err := clientOf(t, server.URL, "").Encode(t.Context(), someTexts(count))
			if requests, _ := server.Counts(); err == nil || !strings.Contains(err.Error(), want) || len(results) > 0 || requests > 2 {
				t.Errorf("want %q; got %v, %d results and %d requests", want, err, len(results), requests)
			}
		}
	}
}

func TestAnUnsteadyServerRefusesNoneAndRepeatsNone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, fails := range map[string]func(request int32) bool{
		"every other": func(request int32) bool { return request%2 == 0 },
		"two in four": func(request int32) bool { return request%4 < 2 },
		"at random":   func(int32) bool { return random.IntN(3) == 0 },
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			server := modelserver.Start(t, habits{Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
				return fails(requests.Add(1)) && modelserver.Failing(500, "oops")(w, r, texts)
			}})
			client, texts := clientOf(t, server.URL, ""), someTexts(300)
			var results []text.Result
			for len(results) < len(texts) {
				more, _ := client.Encode(t.Context(), texts[len(results):])
				results = append(results, more...)
			}
			expect(t, texts, results, nil)
			if _, encoded := server.Counts(); slices.ContainsFunc(texts, func(text string) bool { return encoded[text] != 1 }) {
				t.Error("a text was encoded twice")
			}
		})
	}
}

func TestTheKeyIsInNoErrorOrRefusal(t *testing.T) {
	const key = "sk-Zq8/Jx+4Tn7vWb2Lr9Ke5Hy="
	for _, echo := range []string{key, "Bearer " + key + ".", url.QueryEscape(key), key[:8] + "****" + key[len(key)-4:], strings.Repeat("x ", 175) + key} {
		refusing := habits{Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
			return texts[0] != probe && modelserver.Failing(400, echo)(w, r, texts)
		}}
		for _, h := range []habits{{Key: "other"}, {Intercept: modelserver.Failing(500, echo)}, refusing, answering("", echo), answering("", `{"data":[{"embedding":["`+key+`"]}]}`)} {
			results, err := clientOf(t, modelserver.Start(t, h).URL, key).Encode(t.Context(), someTexts(1))
			if said := fmt.Sprint(results, err); strings.Contains(said, "Zq8") || strings.Contains(said, "Ke5Hy") || !strings.Contains(said, "the server") {
				t.Errorf("got %s", said)
			}
		}
	}
}

func TestNeitherARedirectNorAProxyGetsTheKey(t *testing.T) {
	elsewhere := modelserver.Start(t, habits{})
	server := modelserver.Start(t, habits{Intercept: func(w http.ResponseWriter, r *http.Request, _ []string) bool {
		http.Redirect(w, r, elsewhere.URL+"/embeddings", http.StatusTemporaryRedirect)
		return true
	}})
	client := clientOf(t, server.URL, "hush")
	_, err := client.Encode(t.Context(), someTexts(1))
	if requests, _ := elsewhere.Counts(); requests > 0 || err == nil || !strings.Contains(err.Error(), "redirects are not followed") {
		t.Errorf("got %v, and %d requests elsewhere", err, requests)
	}
	if client.server.http.Transport.(*http.Transport).Proxy != nil { // Go exempts loopback, so no request can show it
		t.Error("plain HTTP may go through a proxy")
	}
}

func TestAKeyInAFileIsReadAnew(t *testing.T) {
	path, server := filepath.Join(t.TempDir(), "key"), modelserver.Start(t, habits{Key: "second-key"})
	if _, err := Open(map[string]configs.Encoder{"own": {URL: &url.URL{}, Key: "file:" + path}}); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("without the file: %v", err)
	}
	var client *Client
	for _, key := range []string{"first-key", "second-key"} {
		if err := os.WriteFile(path, []byte(key+"\r\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		if client == nil {
			client = clientOf(t, server.URL, "file:"+path)
		}
		if _, err := client.Encode(t.Context(), someTexts(1)); (err == nil) != (key == "second-key") {
			t.Errorf("with %s: %v", key, err)
		}
	}
}

func TestTheWaysToWriteAURL(t *testing.T) {
	host := strings.TrimSuffix(modelserver.Start(t, habits{}).URL, "/v1")
	for _, path := range []string{"", "/", "/v1", "/v1/", "/v1/embeddings", "/v1?api-version=2"} {
		if _, err := clientOf(t, host+path, "").Encode(t.Context(), someTexts(1)); err != nil {
			t.Errorf("%q: %v", path, err)
		}
	}
}

func TestRetryAfterIsHeeded(t *testing.T) {
	for _, after := range []string{"90", time.Now().Add(100 * time.Second).UTC().Format(http.TimeFormat)} {
		server := modelserver.Start(t, habits{Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
			w.Header().Set("Retry-After", after)
			return modelserver.Failing(429, "slow down")(w, r, texts)
		}})
		_, err := clientOf(t, server.URL, "").Encode(t.Context(), someTexts(1))
		if pause := newPauses().after(err); pause < time.Minute || pause > 100*time.Second {
			t.Errorf("after %q it pauses for %v", after, pause)
		}
	}
}

func TestACommandWaitsForABusyServerAndNotForAWrongKey(t *testing.T) {
	var requests atomic.Int32
	server := modelserver.Start(t, habits{Key: "right", Intercept: func(w http.ResponseWriter, r *http.Request, texts []string) bool {
		return requests.Add(1) == 2 && modelserver.Failing(503, "busy")(w, r, texts)
	}})
	var notes []string
	note, texts := func(text string) { notes = append(notes, text) }, someTexts(100)
	patient := clientOf(t, server.URL, "right").Patient(note)
	results, err := patient.Encode(t.Context(), texts)
	expect(t, texts, results, err)
	if _, err = clientOf(t, server.URL, "wrong").Patient(note).Encode(t.Context(), texts); !errors.As(err, new(*failure)) || len(notes) != 1 {
		t.Errorf("got %v, and the notes %q", err, notes)
	}
	server.Set(habits{Length: 8})
	if _, err = patient.Encode(t.Context(), texts); err == nil || !strings.Contains(err.Error(), "8 values, where it gave 16") {
		t.Errorf("after a change of the model: %v", err)
	}
}
