package testbed

import (
	"compress/gzip"
	"encoding/csv"
	"hash/fnv"
	"math"
	"os"
	"strings"
	"unicode"
)

// Intents returns the short requests of clinc150 that belong to one of its 150 intents, in the file's order.
func Intents() (texts, labels []string, err error) {
	file, err := os.Open(Data("texts/clinc150.csv.gz"))
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		return nil, nil, err
	}
	rows, err := csv.NewReader(unzipped).ReadAll()
	for _, row := range rows[min(1, len(rows)):] {
		if row[2] != "oos" {
			texts, labels = append(texts, row[1]), append(labels, row[2])
		}
	}
	return texts, labels, err
}

// HashTexts returns vectors of length 1 for some texts. Words and runs of four letters are weighed by their log
// counts and by their rarity among the first 2,000 texts, and hashed with signs into 384 values. Each seed is another model.
func HashTexts(texts []string, seed byte) (vectors [][]float32) {
	const length, counted = 384, 2000
	holders := map[string]float64{}
	for _, text := range texts[:min(len(texts), counted)] {
		seen, _ := features(text)
		for _, feature := range seen {
			holders[feature]++
		}
	}
	for _, text := range texts {
		v, squares := make([]float32, length), 0.0
		seen, counts := features(text)
		for _, feature := range seen {
			hash := fnv.New64a()
			hash.Write(append([]byte{seed}, feature...))
			bits := hash.Sum64() >> 16
			weight := (1 + math.Log(counts[feature])) * (1 + math.Log((1+counted)/(1+holders[feature])))
			v[bits/2%length] += float32(weight) * (1 - 2*float32(bits&1))
		}
		for _, value := range v {
			squares += float64(value * value)
		}
		for c := range v {
			v[c] /= float32(math.Sqrt(squares))
		}
		vectors = append(vectors, v)
	}
	return vectors
}

// features returns those of a text in the order in which they first occur, and how often each does.
func features(text string) (seen []string, counts map[string]float64) {
	counts = map[string]float64{}
	add := func(feature string) {
		if counts[feature]++; counts[feature] == 1 {
			seen = append(seen, feature)
		}
	}
	for _, word := range strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		add("=" + word)
		for letters := []rune(" " + word + " "); len(letters) >= 4; letters = letters[1:] {
			add(string(letters[:4]))
		}
	}
	return seen, counts
}
