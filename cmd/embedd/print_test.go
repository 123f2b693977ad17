package main

import "testing"

func TestATableLinesUpInAnyScript(t *testing.T) {
	got := table{new([][]string)}
	for _, name := range []string{"mail", "配送遅延", "cafe\u0301", "a\tb\x1b"} {
		got.row(name, 1)
	}
	got.row("a row of one cell widens nothing")
	const want = "mail      1\n配送遅延  1\ncafe\u0301      1\na\\tb\\x1b  1\na row of one cell widens nothing\n"
	if got.String() != want {
		t.Errorf("got\n%s", got)
	}
}

func TestASparklineRisesFromZero(t *testing.T) {
	for want, counts := range map[string][]int{"··": {0, 0}, "███": {5, 5, 5}, "·▁▄█": {0, 1, 500, 1000}} {
		if got := sparkline(counts); got != want {
			t.Errorf("%v gives %s, want %s", counts, got, want)
		}
	}
}
