package testbed

import (
	"compress/gzip"
	"encoding/csv"
	"os"
	"strings"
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

// Enciphered returns texts in a reversed alphabet, in which the built-in encoder is another model.
func Enciphered(texts []string) (others []string) {
	for _, plain := range texts {
		others = append(others, strings.Map(func(r rune) rune {
			if 'a' <= r && r <= 'z' {
				return 'a' + 'z' - r
			}
			return r
		}, strings.ToLower(plain)))
	}
	return others
}
